package lab

import (
	"context"
	"errors"
	"maps"
	"net/http"
	"slices"

	"connectrpc.com/connect"

	"github.com/dtia-routing/dtia/internal/adminnet"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/proto/adminpb/adminpbconnect"
	"github.com/dtia-routing/dtia/region"
)

// Handler serves the lab's own API and that of each node. The Stop call runs stop.
func (c *Console) Handler(stop func()) http.Handler {
	mux := http.NewServeMux()
	mux.Handle(adminpbconnect.NewLabServiceHandler(service{c, stop}, connect.WithReadMaxBytes(adminnet.MaxRequestBytes)))
	mux.Handle(adminnet.NodeHandler(func(a region.ASN) (adminpbconnect.NodeServiceHandler, error) {
		if a == 0 {
			return nil, errors.New("this is a lab: choose a node with --as (or the header " + adminnet.ASHeader + "), or see them all with 'dtia lab status'")
		}
		n, err := c.Node(a)
		if err != nil {
			return nil, err
		}
		return n.Admin(), nil
	}))
	return mux
}

type service struct {
	console *Console
	stop    func()
}

func (s service) Nodes(ctx context.Context, _ *adminpb.NodesRequest) (*adminpb.NodesResponse, error) {
	l := s.console.Lab
	l.mu.Lock()
	nodes := maps.Clone(l.nodes)
	l.mu.Unlock()
	res := new(adminpb.NodesResponse)
	for _, a := range slices.Sorted(maps.Keys(nodes)) {
		var status *adminpb.StatusResponse
		if n := nodes[a]; n != nil {
			// A node that does not answer has just been crashed.
			status, _ = n.Admin().Status(ctx, &adminpb.StatusRequest{})
		}
		if status == nil {
			res.Crashed = append(res.Crashed, uint32(a))
		} else {
			res.Running = append(res.Running, status)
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
