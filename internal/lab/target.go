package lab

import (
	"context"
	"fmt"
	"os"
	"time"

	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// Lab is a scenario.Target. That interface documents the methods in this file.
var _ scenario.Target = (*Lab)(nil)

// SetLink sets faults in the sender's socket.
func (l *Lab) SetLink(_ context.Context, from, to region.ASN, c faultnet.Conditions) error {
	sender, err := l.host(from)
	if err != nil {
		return err
	}
	receiver, err := l.host(to)
	if err != nil {
		return err
	}
	sender.conn.SetOutbound(receiver.addr(), c)
	l.settler.Disturb(from, to)
	return nil
}

// Crash silences a node's socket and then stops the node.
func (l *Lab) Crash(_ context.Context, a region.ASN) error {
	n, err := l.Node(a)
	if err != nil {
		return err
	}
	l.setNode(a, nil)
	return l.hosts[a].kill(n.Close)
}

// Start starts a node.
func (l *Lab) Start(_ context.Context, a region.ASN, emptyDisk bool) error {
	if emptyDisk {
		if err := os.RemoveAll(l.stateDir(a)); err != nil {
			return err
		}
	}
	return l.startNode(a, l.timers)
}

// Pause holds a node's packets and timers.
func (l *Lab) Pause(_ context.Context, a region.ASN, d time.Duration) error {
	h, err := l.host(a)
	if err == nil {
		h.conn.Pause(d)
		l.settler.Disturb(a, 0)
	}
	return err
}

// Drain calls the node's admin API.
func (l *Lab) Drain(ctx context.Context, a, neighbor region.ASN, drained bool) error {
	n, err := l.Node(a)
	if err == nil {
		_, err = n.Admin().Drain(ctx, &adminpb.DrainRequest{Neighbor: uint32(neighbor), Drained: drained, Force: true})
	}
	return err
}

// SetDistributor crashes or starts the distributor.
func (l *Lab) SetDistributor(_ context.Context, up bool) error { return l.shared.set(up) }

// Wait lets time pass.
func (l *Lab) Wait(ctx context.Context, d time.Duration) error { return quicnet.Sleep(ctx, d) }

// Settle waits for the running nodes to come to rest.
func (l *Lab) Settle(ctx context.Context, w *scenario.World) error {
	observers := map[region.ASN]Observer{}
	for a, n := range l.Nodes() {
		observers[a] = n.Admin()
	}
	return l.settler.Wait(ctx, observers, w, SettleLimit(l.timers))
}

// Sequence returns that of a node's graph.
func (l *Lab) Sequence(ctx context.Context, a region.ASN) (uint64, error) {
	n, err := l.Node(a)
	if err != nil {
		return 0, err
	}
	res, err := n.Admin().Neighbors(ctx, &adminpb.NeighborsRequest{})
	return res.GetGraph().GetSequence(), err
}

// Table returns a node's own table.
func (l *Lab) Table(_ context.Context, a region.ASN) (scenario.Table, error) {
	n, err := l.Node(a)
	if err != nil {
		return nil, err
	}
	table := n.Table()
	if table == nil {
		return nil, fmt.Errorf("%v has no graph that holds it", a)
	}
	return func(to region.ASN, backup bool) []region.ASN {
		return table.FirstHops(to, pathset.Query{NoBackup: !backup})
	}, nil
}

// Packets returns the control packets that the nodes have sent.
func (l *Lab) Packets(context.Context) (int, error) { return l.tally.total(), nil }

// Probe sends a probe from a node.
func (l *Lab) Probe(ctx context.Context, from, to region.ASN) (scenario.Delivery, error) {
	n, err := l.Node(from)
	if err != nil {
		return scenario.Delivery{}, err
	}
	return Probe(ctx, n.Admin(), to)
}

// Prober is the part of a node's admin API that sends probes.
type Prober interface {
	Probe(context.Context, *adminpb.ProbeRequest) (*adminpb.ProbeResponse, error)
}

// Probe has a settled node send a probe. One that is lost, as on a lossy link, is sent again a few times.
func Probe(ctx context.Context, from Prober, to region.ASN) (scenario.Delivery, error) {
	const tries = 4
	for try := 1; ; try++ {
		res, err := from.Probe(ctx, &adminpb.ProbeRequest{To: uint32(to)})
		if err != nil || res.GetOutcome() != adminpb.ProbeOutcome_PROBE_OUTCOME_LOST || try == tries {
			return scenario.DeliveryOf(res), err
		}
	}
}
