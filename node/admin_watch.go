package node

import (
	"context"
	"errors"

	"connectrpc.com/connect"

	"github.com/dtia-routing/dtia/internal/route/routeview"
	"github.com/dtia-routing/dtia/node/internal/events"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/proto/adminpb"
)

func (a admin) Watch(
	ctx context.Context, _ *adminpb.WatchRequest, stream *connect.ServerStream[adminpb.WatchResponse],
) error {
	if stream == nil || stream.Conn() == nil {
		return connect.NewError(connect.CodeInvalidArgument,
			errors.New("only a server can give Watch its stream; call it on the client that Node.Client returns"))
	}
	n := a.n
	var w *events.Watcher
	var table *pathset.Table
	snapshot, err := ask(ctx, n, func(lp *loop) *adminpb.Snapshot {
		w, table = n.events.Watch(), n.Table()
		return &adminpb.Snapshot{Status: lp.status(), Neighbors: lp.neighbors(), Failures: lp.failures()}
	})
	if err != nil {
		return unavailable(err)
	}
	defer n.events.Remove(w)
	snapshot.Status.Reachable = routeview.Reachable(table)
	err = stream.Send(&adminpb.WatchResponse{Body: &adminpb.WatchResponse_Snapshot{Snapshot: snapshot}})
	for err == nil {
		var event *adminpb.Event
		// Events come before the change of table that they caused.
		changed := w.Table
		if len(w.Events) > 0 {
			changed = nil
		}
		select {
		case <-ctx.Done():
			return nil
		case <-n.ctx.Done():
			return unavailable(errStopped)
		case event = <-w.Events:
			if event == nil {
				return connect.NewError(connect.CodeResourceExhausted,
					errors.New("the watcher fell too far behind; watch again"))
			}
		case <-changed:
			old := table
			table = n.Table()
			event = n.events.Reachability(old, table)
			if event == nil {
				continue
			}
		}
		err = stream.Send(&adminpb.WatchResponse{Body: &adminpb.WatchResponse_Event{Event: event}})
	}
	return err
}
