package node

import (
	"cmp"
	"context"
	"errors"

	"connectrpc.com/connect"

	"github.com/dtia-routing/dtia/internal/routeview"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// The number of destinations in one answer.
const (
	defaultRoutes = 1000
	maxRoutes     = 10_000
)

func (a admin) Routes(_ context.Context, req *adminpb.RoutesRequest) (*adminpb.RoutesResponse, error) {
	arrival, err := routeview.ParseState(cmp.Or(req.GetArrival(), pathset.Up.String()))
	if err != nil {
		return nil, connect.NewError(connect.CodeInvalidArgument, err)
	}
	table := a.n.Table()
	if table == nil {
		return nil, connect.NewError(connect.CodeFailedPrecondition, errors.New(a.n.graphWarning()))
	}
	q := pathset.Query{Arrival: arrival, NoBackup: req.GetNoBackup()}
	res := &adminpb.RoutesResponse{From: uint32(table.Self())}
	if req.GetTo() != 0 {
		res.Destinations = []*adminpb.Destination{routeview.Detail(table, region.ASN(req.GetTo()), q)}
	} else {
		limit := int(min(cmp.Or(req.GetLimit(), defaultRoutes), maxRoutes))
		res.Destinations, res.More = routeview.List(table, q, region.ASN(req.GetAfter()), limit)
	}
	return res, nil
}
