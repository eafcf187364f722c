package lab

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/node"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/proto/adminpb/adminpbconnect"
	"github.com/dtia-routing/dtia/region"
)

// localNode is a Node in this process.
type localNode struct {
	place   *place
	config  node.Config
	node    *node.Node
	onEvent func(*adminpb.Event)
	// The counts come from events, so that they can be had from a node that is paused or dead.
	sent, received atomic.Int64
}

func (n *localNode) note(e *adminpb.Event) {
	packets := int64(len(e.GetLinkDown()) + len(e.GetLinkUp()) + len(e.GetRecords()))
	switch e.GetKind() {
	case adminpb.EventKind_EVENT_KIND_SENT:
		n.sent.Add(packets * int64(len(e.GetNeighbors())))
	case adminpb.EventKind_EVENT_KIND_RECEIVED:
		n.received.Add(packets)
	}
	if n.onEvent != nil {
		n.onEvent(e)
	}
}

func (n *localNode) Admin() (adminpbconnect.NodeServiceHandler, error) { return n.node.Admin(), nil }

func (n *localNode) Table(context.Context) (scenario.Table, error) {
	table := n.node.Table()
	if table == nil {
		return nil, fmt.Errorf("%v has no graph that holds it", n.config.ASN)
	}
	return func(to region.ASN, backup bool) []region.ASN {
		return table.FirstHops(to, pathset.Query{NoBackup: !backup})
	}, nil
}

func (n *localNode) Count(context.Context) (Count, error) {
	return Count{int(n.sent.Load()), int(n.received.Load())}, nil
}

func (n *localNode) CatchUp(context.Context) error { return nil }

func (n *localNode) SetTimers(timers node.Timers) error {
	n.config.Timers = timers
	return n.node.Reload(n.config)
}

func (n *localNode) Pause(_ context.Context, d time.Duration) error {
	n.place.conn.Pause(d)
	return nil
}

func (n *localNode) Kill(context.Context) error {
	n.place.node = nil
	return n.place.kill(n.node.Close)
}
