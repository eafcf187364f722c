package node

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/internal/route/routeview"
	"github.com/dtia-routing/dtia/internal/transport/monitor"
	"github.com/dtia-routing/dtia/proto/adminpb"
)

// counters are totals since the start.
type counters struct {
	sent, received packetCount
	flaps          uint64
	computations   uint64
	computeTime    time.Duration
}

type packetCount struct{ linkDown, linkUp, records uint64 }

func (c *packetCount) add(f *flood.Frame) {
	c.linkDown += uint64(len(f.LinkDown))
	c.linkUp += uint64(len(f.LinkUp))
	c.records += uint64(len(f.Records))
}

func (c packetCount) total() uint64 { return c.linkDown + c.linkUp + c.records }

func (n *Node) daemon() monitor.Daemon {
	return monitor.Daemon{Collect: n.collect, Healthy: n.Healthy, Ready: n.ready}
}

func (n *Node) serveMetrics() error {
	if n.config.Metrics == "" {
		return nil
	}
	stop, err := n.daemon().Serve(n.config.Metrics)
	if err == nil {
		n.onClose(stop)
	}
	return err
}

// askSoon is ask for a monitor, which must get an answer even if the loop is stuck.
func askSoon[T any](n *Node, question func(*loop) T) (T, error) {
	ctx, cancel := context.WithTimeout(n.ctx, 5*time.Second)
	defer cancel()
	return ask(ctx, n, question)
}

// Healthy returns an error if the node has stopped or does not get to work.
func (n *Node) Healthy() error {
	_, err := askSoon(n, func(*loop) bool { return true })
	return err
}

// notReady says why the table cannot be relied on yet, or is "".
func (lp *loop) notReady() string {
	for _, l := range lp.links {
		if l.state == flood.Starting {
			return fmt.Sprintf("the link to %v is starting", l.peer)
		}
	}
	for peer, l := range lp.bgp.links {
		if l.state == flood.Starting && lp.links[peer] == nil {
			return fmt.Sprintf("the BGP session with %v is starting", peer)
		}
	}
	return lp.graphWarning()
}

func (n *Node) ready() error {
	reason, err := askSoon(n, (*loop).notReady)
	if reason != "" {
		return errors.New(reason)
	}
	return err
}

func (n *Node) collect(sink monitor.Sink) {
	monitor.Region(sink, n.identity, n.store)
	monitor.Problems(sink, n.problems)
	monitor.Drops(sink, n.socket)
	n.collectKernel(sink)
	n.collectBGP(sink)
	n.collectTunnel(sink)
	var c counters
	var status *adminpb.StatusResponse
	neighbors, err := askSoon(n, func(lp *loop) []*adminpb.Neighbor {
		c, status = lp.counters, lp.status()
		return lp.neighbors()
	})
	if err != nil {
		return
	}
	states := map[adminpb.LinkState]float64{}
	for _, neighbor := range neighbors {
		states[neighbor.GetState()]++
	}
	for state := adminpb.LinkState_LINK_STATE_UP; state <= adminpb.LinkState_LINK_STATE_PASSIVE; state++ {
		sink.Gauge("dtia_links", "The node's links by state. Each that is up has a session.",
			states[state], "state", routeview.EnumName(state))
	}
	for direction, count := range map[string]packetCount{"sent": c.sent, "received": c.received} {
		for kind, value := range map[string]uint64{
			"link-down": count.linkDown, "link-up": count.linkUp, "record": count.records,
		} {
			sink.Counter("dtia_control_packets_total", "Control packets.", float64(value),
				"direction", direction, "kind", kind)
		}
	}
	subscribed := 0.0
	if status.GetDistributor() != "" {
		subscribed = 1
	}
	sink.Gauge("dtia_distributor_connected", "1 while the node is subscribed to a distributor.", subscribed)
	sink.Gauge("dtia_reachable_ases", "Other ASes that the node reaches.", float64(routeview.Reachable(n.Table())))
	sink.Gauge("dtia_known_failures", "Links that the node knows to be down.", float64(status.GetKnownFailures()))
	sink.Counter("dtia_probes_total", "Probes.", float64(n.forwarder.handled.Load()), "result", "handled")
	sink.Counter("dtia_probes_total", "Probes.", float64(n.forwarder.discarded.Load()), "result", "discarded")
	sink.Counter("dtia_link_flaps_total", "Times that a link of the node went down.", float64(c.flaps))
	sink.Counter("dtia_computations_total", "Times that reports and the table were brought up to date.",
		float64(c.computations))
	sink.Counter("dtia_computation_seconds_total", "Time spent on that.", c.computeTime.Seconds())
}
