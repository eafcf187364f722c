package node

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"connectrpc.com/connect"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/dtia-routing/dtia/internal/route/routeview"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/proto/adminpb"
)

func (a admin) Watch(
	ctx context.Context, _ *adminpb.WatchRequest, stream *connect.ServerStream[adminpb.WatchResponse],
) error {
	n := a.n
	var w *watcher
	var table *pathset.Table
	snapshot, err := ask(ctx, n, func() *adminpb.Snapshot {
		w, table = n.watchers.add(), n.Table()
		return &adminpb.Snapshot{Status: n.status(), Neighbors: n.neighbors(), Failures: n.failures()}
	})
	if err != nil {
		return unavailable(err)
	}
	defer n.watchers.remove(w)
	snapshot.Status.Reachable = reachable(table)
	err = stream.Send(&adminpb.WatchResponse{Body: &adminpb.WatchResponse_Snapshot{Snapshot: snapshot}})
	for err == nil {
		var event *adminpb.Event
		// Events come before the change of table that they caused.
		changed := w.table
		if len(w.events) > 0 {
			changed = nil
		}
		select {
		case <-ctx.Done():
			return nil
		case <-n.ctx.Done():
			return unavailable(errStopped)
		case event = <-w.events:
			if event == nil {
				return connect.NewError(connect.CodeResourceExhausted,
					errors.New("the watcher fell too far behind; watch again"))
			}
		case <-changed:
			old := table
			table = n.Table()
			event = n.reachabilityEvent(old, table)
			if event == nil {
				continue
			}
		}
		err = stream.Send(&adminpb.WatchResponse{Body: &adminpb.WatchResponse_Event{Event: event}})
	}
	return err
}

// reachabilityEvent returns nil if both tables reach the same ASes.
func (n *Node) reachabilityEvent(old, now *pathset.Table) *adminpb.Event {
	lost, gained := routeview.OnlyIn(old, now), routeview.OnlyIn(now, old)
	var parts []string
	if len(lost) > 0 {
		parts = append(parts, "lost "+routeview.Some(lost))
	}
	if len(gained) > 0 {
		parts = append(parts, "gained "+routeview.Some(gained))
	}
	if len(parts) == 0 {
		return nil
	}
	return &adminpb.Event{
		Time: timestamppb.Now(), Asn: uint32(n.config.ASN), Kind: adminpb.EventKind_EVENT_KIND_REACHABILITY,
		Text: fmt.Sprintf("%s; %d ASes reachable", strings.Join(parts, "; "), reachable(now)),
		Lost: routeview.Numbers(lost), Gained: routeview.Numbers(gained),
	}
}
