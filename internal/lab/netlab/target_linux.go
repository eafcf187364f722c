package netlab

import (
	"context"
	"fmt"
	"time"

	"connectrpc.com/connect"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/dtia-routing/dtia/internal/lab"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// Lab is a scenario.Target. That interface documents the methods in this file.
var _ interface {
	scenario.Target
	scenario.Prober
	scenario.IPProber
} = (*Lab)(nil)

const firstTable = 4179

// SetLink drops packets in the kernel. A delay is left to the sending node, and so applies to its own packets only.
func (l *Lab) SetLink(ctx context.Context, from, to region.ASN, c faultnet.Conditions) error {
	l.settler.Disturb(from, to)
	old := l.conditions[direction{from, to}]
	if err := l.Network.SetLink(from, to, c); err != nil || old.Delay == c.Delay && old.Jitter == c.Jitter {
		return err
	}
	return l.setDelay(ctx, direction{from, to})
}

// setDelay passes over a node that is not running or lacks the link as yet. Settle makes up for that.
func (l *Lab) setDelay(ctx context.Context, d direction) error {
	m := l.nodes[d.from]
	if m == nil || m.process == nil {
		return nil
	}
	c := l.conditions[d]
	_, err := m.admin.SetLink(ctx, &adminpb.SetLinkRequest{
		Neighbor: uint32(d.to), Outbound: &adminpb.Conditions{
			DelayMs: c.Delay.Seconds() * 1000, JitterMs: c.Jitter.Seconds() * 1000,
		},
	})
	if connect.CodeOf(err) == connect.CodeNotFound {
		return nil
	}
	return err
}

// Drain calls the node's admin API.
func (l *Lab) Drain(ctx context.Context, a, neighbor region.ASN, drained bool) error {
	m, err := l.running(a)
	if err == nil {
		_, err = m.admin.Drain(ctx, &adminpb.DrainRequest{Neighbor: uint32(neighbor), Drained: drained, Force: true})
	}
	return err
}

// Probe sends a probe from a node.
func (l *Lab) Probe(ctx context.Context, from, to region.ASN) (scenario.Delivery, error) {
	m, err := l.running(from)
	if err != nil {
		return scenario.Delivery{}, err
	}
	return lab.Probe(ctx, m.admin, to)
}

// Wait lets time pass.
func (l *Lab) Wait(ctx context.Context, d time.Duration) error { return quicnet.Sleep(ctx, d) }

// Settle waits until the running nodes have come to rest and installed routes.
func (l *Lab) Settle(ctx context.Context, w *scenario.World) error {
	observers, limit := map[region.ASN]lab.Observer{}, lab.SettleLimit(l.timers)
	for a, p := range l.Processes() {
		if err := p.Err(); err != nil {
			return fmt.Errorf("%v: %w", a, err)
		}
		observers[a] = l.nodes[a].admin
	}
	if err := l.settler.Wait(ctx, observers, w, limit); err != nil {
		return err
	}
	for d, c := range l.conditions {
		if c.Delay+c.Jitter > 0 {
			if err := l.setDelay(ctx, d); err != nil {
				return err
			}
		}
	}
	deadline := time.Now().Add(limit)
	for a := range observers {
		for w.DistributorUp() && len(l.hosts[a].Ports) > 0 && !l.hosts[a].forwards() {
			if time.Now().After(deadline) {
				return fmt.Errorf("%w within %v: %v has installed no routes", scenario.ErrUnsettled, limit, a)
			}
			if err := quicnet.Sleep(ctx, 10*time.Millisecond); err != nil {
				return err
			}
		}
	}
	return nil
}

// forwards reports whether the node has installed the route to its own IPv6 prefix, which comes after all others.
func (h *Host) forwards() bool {
	routes, _ := h.Netlink.RouteListFiltered(unix.AF_INET6, &netlink.Route{Table: firstTable, Type: unix.RTN_THROW},
		netlink.RT_FILTER_TABLE|netlink.RT_FILTER_TYPE)
	return len(routes) > 0
}

// Sequence returns that of a node's graph.
func (l *Lab) Sequence(ctx context.Context, a region.ASN) (uint64, error) {
	m, err := l.running(a)
	if err != nil {
		return 0, err
	}
	res, err := m.admin.Neighbors(ctx, &adminpb.NeighborsRequest{})
	return res.GetGraph().GetSequence(), err
}

// Table asks a node for all its routes.
func (l *Lab) Table(ctx context.Context, a region.ASN) (scenario.Table, error) {
	m, err := l.running(a)
	if err != nil {
		return nil, err
	}
	hops := map[bool]map[region.ASN][]region.ASN{false: {}, true: {}}
	for backup, table := range hops {
		for req, more := (&adminpb.RoutesRequest{NoBackup: !backup}), true; more; {
			res, err := m.admin.Routes(ctx, req)
			if err != nil {
				return nil, err
			}
			for _, d := range res.GetDestinations() {
				req.After = d.GetAsn()
				for _, hop := range d.GetFirstHops() {
					table[region.ASN(d.GetAsn())] = append(table[region.ASN(d.GetAsn())], region.ASN(hop))
				}
			}
			more = res.GetMore()
		}
	}
	return func(to region.ASN, backup bool) []region.ASN { return hops[backup][to] }, nil
}

// Counts returns each node's count, over all its processes.
func (l *Lab) Counts(ctx context.Context) (map[region.ASN]Count, error) {
	counts := map[region.ASN]Count{}
	for a, m := range l.nodes {
		var err error
		if counts[a], err = m.count(ctx); err != nil {
			return nil, fmt.Errorf("asking %v: %w", a, err)
		}
	}
	return counts, nil
}

// Packets returns the control packets that the nodes have sent.
func (l *Lab) Packets(ctx context.Context) (total int, err error) {
	counts, err := l.Counts(ctx)
	for _, c := range counts {
		total += c.Sent
	}
	return total, err
}
