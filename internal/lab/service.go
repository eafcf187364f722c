package lab

import (
	"context"
	"errors"
	"net/http"
	"slices"

	"connectrpc.com/connect"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/transport/adminnet"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/proto/adminpb/adminpbconnect"
)

// service is the admin API of a lab.
type service struct {
	// lab ends when the lab is to stop.
	lab  context.Context
	stop context.CancelCauseFunc
	// console is set when up is closed.
	up      chan struct{}
	console *Console
}

// handler serves the lab's own API, that of each node, and any that the platform has. Stop works while the lab is
// starting. Every other call waits for the start, and ends with the lab.
func (s *service) handler(platform Platform) http.Handler {
	mux := http.NewServeMux()
	if own, ok := platform.(http.Handler); ok {
		mux.Handle("/", own)
	}
	mux.Handle(adminpbconnect.NewLabServiceHandler(s, adminnet.HandlerOptions()))
	mux.Handle(adminnet.NodeHandler(func(p directory.Presence) (adminpbconnect.NodeServiceHandler, error) {
		if p.AS == 0 {
			return nil, errors.New("this is a lab: choose a node with --as (or the header " +
				adminnet.ASHeader + "), or see them all with 'dtia lab status'")
		}
		return s.console.Admin(p)
	}))
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == adminpbconnect.LabServiceStopProcedure {
			mux.ServeHTTP(w, r)
			return
		}
		ctx, cancel := context.WithCancel(r.Context())
		defer cancel()
		defer context.AfterFunc(s.lab, cancel)()
		select {
		case <-s.up:
		case <-ctx.Done():
		}
		if ctx.Err() != nil || s.lab.Err() != nil {
			// If this fails, the client has gone.
			_ = connect.NewErrorWriter().Write(w, r, connect.NewError(connect.CodeUnavailable, errStopped))
			return
		}
		mux.ServeHTTP(w, r.WithContext(ctx))
	})
}

var errStopped = errors.New("the lab was told to stop")

func (s *service) Nodes(ctx context.Context, _ *adminpb.NodesRequest) (*adminpb.NodesResponse, error) {
	res := &adminpb.NodesResponse{Borders: borderStatuses(ctx, s.console.Live)}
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
	if l, ok := s.console.Live.(*Lab); ok && l.routers != nil {
		res.Routers = l.routers.statuses(ctx)
	}
	return res, ctx.Err()
}

func (s *service) Run(ctx context.Context, req *adminpb.RunRequest) (*adminpb.RunResponse, error) {
	steps, err := scenario.ParseSteps(req.GetSteps(), req.GetDirectory())
	if err != nil {
		return nil, connect.NewError(connect.CodeInvalidArgument, err)
	}
	res, err := s.console.Do(ctx, steps...)
	if err != nil {
		return nil, connect.NewError(connect.CodeFailedPrecondition, err)
	}
	return res, nil
}

func (s *service) Stop(context.Context, *adminpb.StopRequest) (*adminpb.StopResponse, error) {
	s.stop(errStopped)
	return &adminpb.StopResponse{}, nil
}
