package adminnet

import (
	"context"
	"errors"

	"google.golang.org/protobuf/proto"

	"github.com/dtia-routing/dtia/proto/adminpb"
)

// BGPRoutes returns the first routes of a gateway that a query selects: at most limit, or with 0 all.
func (t Target) BGPRoutes(ctx context.Context, query *adminpb.BGPQuery, limit int) (*adminpb.BGPRoutes, error) {
	const page = 10_000
	client, all := t.Node(), new(adminpb.BGPRoutes)
	req := &adminpb.RoutesRequest{Bgp: proto.CloneOf(query), Limit: page}
	if limit > 0 {
		req.Limit = uint32(min(limit, page))
	}
	for {
		res, err := client.Routes(ctx, req)
		if err != nil {
			return nil, err
		} else if res.GetBgp() == nil {
			return nil, errors.New("the node's release has no BGP gateway")
		}
		all.Total = uint64(len(all.GetRoutes())) + res.GetBgp().GetTotal()
		all.Routes = append(all.Routes, res.GetBgp().GetRoutes()...)
		if limit > 0 && len(all.GetRoutes()) >= limit {
			all.Routes = all.GetRoutes()[:limit]
			return all, nil
		} else if uint64(len(all.GetRoutes())) >= all.GetTotal() {
			return all, nil
		}
		req.Bgp.After = all.GetRoutes()[len(all.GetRoutes())-1].GetPrefix()
	}
}
