package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"connectrpc.com/connect"

	"github.com/dtia-routing/dtia/internal/route/routeview"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// The number of destinations in one answer.
const (
	defaultRoutes = 1000
	maxRoutes     = 10_000
)

// query checks what Routes and Why are asked, and returns the table to answer from.
func (a admin) query(arrival string, noBackup bool) (*pathset.Table, pathset.Query, error) {
	state, err := routeview.ParseState(cmp.Or(arrival, pathset.Up.String()))
	table, q := a.n.Table(), pathset.Query{Arrival: state, NoBackup: noBackup}
	switch {
	case err != nil:
		return nil, q, connect.NewError(connect.CodeInvalidArgument, err)
	case table == nil:
		return nil, q, connect.NewError(connect.CodeFailedPrecondition, errors.New(a.n.graphWarning()))
	}
	return table, q, nil
}

func (a admin) Why(ctx context.Context, req *adminpb.WhyRequest) (*adminpb.WhyResponse, error) {
	if req.GetTo() == 0 && req.GetAddress() != "" {
		return a.whyAddress(ctx, req)
	}
	table, q, err := a.query(req.GetArrival(), req.GetNoBackup())
	if err != nil {
		return nil, err
	}
	failures, err := ask(ctx, a.n, func(lp *loop) []*adminpb.Failure {
		table = cmp.Or(a.n.Table(), table) // the one that the failures belong to
		return lp.failures()
	})
	if err != nil {
		return nil, unavailable(err)
	}
	res := routeview.Why(table, region.ASN(req.GetTo()), q, failures)
	a.explainForeign(res.GetDestination())
	res.Bgp = a.n.bgpRoutesOf(region.ASN(req.GetTo()))
	return res, nil
}

// explainForeign gives the true reason that the table lacks an AS of another region.
func (a admin) explainForeign(d *adminpb.Destination) {
	if home := a.n.nodeOf(region.ASN(d.GetAsn())).Region; home != a.n.identity.Region && d.GetReason() != "" {
		d.Reason = fmt.Sprintf("it is in region %s, and a table covers only its own; "+
			"'dtia traceroute' tells whether a probe gets there", home)
	}
}

func (a admin) Routes(_ context.Context, req *adminpb.RoutesRequest) (*adminpb.RoutesResponse, error) {
	if req.GetBgp() != nil {
		return a.bgpRoutes(req)
	}
	table, q, err := a.query(req.GetArrival(), req.GetNoBackup())
	if err != nil {
		return nil, err
	}
	res := &adminpb.RoutesResponse{From: uint32(table.Self())}
	if req.GetTo() != 0 {
		res.Destinations = []*adminpb.Destination{routeview.Detail(table, region.ASN(req.GetTo()), q)}
		a.explainForeign(res.GetDestinations()[0])
		res.Bgp = a.n.bgpRoutesOf(region.ASN(req.GetTo()))
	} else {
		limit := int(min(cmp.Or(req.GetLimit(), defaultRoutes), maxRoutes))
		res.Destinations, res.More = routeview.List(table, q, region.ASN(req.GetAfter()), limit)
	}
	return res, nil
}
