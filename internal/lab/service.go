package lab

import (
	"context"
	"errors"
	"net/http"
	"slices"

	"connectrpc.com/connect"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/transport/adminnet"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/proto/adminpb/adminpbconnect"
)

// Handler serves the lab's own API and that of each node. The Stop call runs stop.
func (c *Console) Handler(stop func()) http.Handler {
	mux := http.NewServeMux()
	mux.Handle(adminpbconnect.NewLabServiceHandler(service{c, stop},
		connect.WithReadMaxBytes(adminnet.MaxRequestBytes)))
	mux.Handle(adminnet.NodeHandler(func(p directory.Presence) (adminpbconnect.NodeServiceHandler, error) {
		if p.AS == 0 {
			return nil, errors.New("this is a lab: choose a node with --as (or the header " +
				adminnet.ASHeader + "), or see them all with 'dtia lab status'")
		}
		return c.Admin(p)
	}))
	return mux
}

type service struct {
	console *Console
	stop    func()
}

func (s service) Nodes(ctx context.Context, _ *adminpb.NodesRequest) (*adminpb.NodesResponse, error) {
	res := new(adminpb.NodesResponse)
	for _, p := range s.console.Presences() {
		var status *adminpb.StatusResponse
		node, err := s.console.Admin(p)
		if err == nil {
			status, err = node.Status(ctx, &adminpb.StatusRequest{})
		}
		if err == nil {
			res.Running = append(res.Running, status)
		} else if !slices.Contains(res.GetCrashed(), uint32(p.AS)) {
			res.Crashed = append(res.Crashed, uint32(p.AS))
		}
	}
	return res, ctx.Err()
}

func (s service) Run(ctx context.Context, req *adminpb.RunRequest) (*adminpb.RunResponse, error) {
	steps, err := ParseSteps(req.GetSteps(), req.GetDirectory())
	if err != nil {
		return nil, connect.NewError(connect.CodeInvalidArgument, err)
	}
	res, err := s.console.Do(ctx, steps...)
	if err != nil {
		return nil, connect.NewError(connect.CodeFailedPrecondition, err)
	}
	return res, nil
}

func (s service) Stop(context.Context, *adminpb.StopRequest) (*adminpb.StopResponse, error) {
	s.stop()
	return &adminpb.StopResponse{}, nil
}
