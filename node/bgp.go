package node

import (
	"fmt"
	"slices"
	"sync"

	"github.com/dtia-routing/dtia/internal/health"
	"github.com/dtia-routing/dtia/internal/route/forward"
	"github.com/dtia-routing/dtia/internal/route/ippacket"
	"github.com/dtia-routing/dtia/node/internal/bgp"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

const problemBGPInterface health.Kind = "bgp-interface"

// runningGateway is the BGP side of a node. Every node with a TUN device has
// one, idle until it has a neighbour, so that a reload can add the first.
type runningGateway struct {
	*bgp.Speaker
	sender *bgp.Sender
	// readArrivals starts the goroutines for the traffic that enters from BGP.
	readArrivals sync.Once
}

// startGateway runs after startTunnel, and before the loop does.
func (n *Node) startGateway() error {
	if n.tunnel == nil || n.tunnel.device == nil {
		return nil
	}
	device, _ := n.config.Tunnel.device() // The tunnel has started with it.
	g := &runningGateway{
		Speaker: bgp.New(bgp.NewHost(device.Mark), n.log, n.problems), sender: bgp.NewSender(device.Mark, n.problems),
	}
	n.gateway = g
	n.onClose(g.sender.Close)
	n.onClose(g.Close)
	n.tunnel.SetExit(g.exit)
	n.workers.Go(func() {
		for {
			select {
			case <-n.ctx.Done():
				return
			case <-g.Changed():
				n.post((*loop).followBGP)
			}
		}
	})
	return n.configureBGP(n.config)
}

// configureBGP takes up a complete config. After an error the old one is still in force.
func (n *Node) configureBGP(c Config) error {
	config, err := c.speakerConfig()
	if n.gateway == nil || err != nil {
		return err
	}
	if err := n.gateway.Configure(config); err != nil {
		return fmt.Errorf("[bgp]: %w", err)
	}
	if t := n.tunnel; len(config.Neighbors) > 0 {
		n.gateway.readArrivals.Do(func() {
			for _, state := range []pathset.State{pathset.Down, pathset.Peered} {
				t.readers.Go(func() { t.Serve(t.device.Arrivals(state), state) })
			}
		})
	}
	return nil
}

// exit sends a packet to a neighbour, by the route that forwarding has just chosen.
func (g *runningGateway) exit(neighbor region.ASN, packet []byte) bool {
	header, ok := ippacket.Parse(packet)
	if !ok {
		return false
	}
	route, ok := g.Lookup(neighbor, header.To)
	return ok && g.sender.Send(route, packet)
}

// exits returns nil unless the node has a BGP neighbour.
func (n *Node) exits() forward.Exits {
	if n.gateway == nil || len(n.gateway.Neighbors()) == 0 {
		return nil
	}
	return n.gateway.Speaker
}

func (n *Node) speaksBGP(peer region.ASN) bool {
	return n.gateway != nil && slices.Contains(n.gateway.Neighbors(), peer)
}

// bgpSessions returns nil unless the node has a BGP neighbour.
func (n *Node) bgpSessions() []bgp.Status {
	if n.gateway == nil {
		return nil
	}
	return n.gateway.Sessions()
}

// setArrivals gives the traffic from each neighbour's interface its state. That
// is the least free among the neighbours there, and one without a role counts as a peer.
func (n *Node) setArrivals(sessions []bgp.Status) {
	arrivals := map[string]pathset.State{}
	for _, s := range sessions {
		state := pathset.Peered
		if s.HasRole {
			state = s.Role.Arrival()
		}
		if s.Interface != "" {
			arrivals[s.Interface] = max(arrivals[s.Interface], state)
		}
	}
	problem := health.Problem{Kind: problemBGPInterface, Fault: true}
	if err := n.tunnel.device.SetArrivals(arrivals); err != nil {
		problem.Text = fmt.Sprintf("traffic from BGP cannot enter: %v", err)
	}
	n.problems.Raise(problem)
}

// updateSpeaker gives the speaker what the node knows now, if that is news.
func (lp *loop) updateSpeaker() {
	inputs := speakerInputs{lp.Table(), lp.prefixMap(), lp.drain.Load()}
	if lp.gateway != nil && inputs != lp.bgp.inputs {
		lp.bgp.inputs = inputs
		lp.gateway.Update(bgp.Inputs{Table: inputs.table, Prefixes: inputs.prefixes, Drained: inputs.drain.holds})
	}
}
