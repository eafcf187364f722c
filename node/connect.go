package node

import (
	"context"
	"math/rand/v2"
	"time"

	"github.com/quic-go/quic-go"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/node/internal/session"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/proto/probepb"
	"github.com/dtia-routing/dtia/proto/sessionpb"
	"github.com/dtia-routing/dtia/region"
)

const (
	// minDial is the least time that an attempt gets. Attempts are short, since
	// QUIC doubles its pauses and would find a repaired link late.
	minDial = 400 * time.Millisecond
	// After a refusal the pause before the next attempt grows between these two.
	minRedial = 20 * time.Millisecond
	maxRedial = time.Second
	// maxHelloRate is the most hellos a second that a node sends. A hub slows down to keep to it.
	maxHelloRate = 2000
)

// keepDialing holds a session with a node of a higher number, or of the same and a
// later region. Only one end ever dials, so two cannot race.
func (n *Node) keepDialing(ctx context.Context, peer directory.Presence) {
	for pause := time.Duration(0); quicnet.Sleep(ctx, pause) == nil; {
		refusal, err := ask(ctx, n, func() *session.End { return n.refusal(peer) })
		if err != nil {
			return
		}
		if refusal != nil || n.endpoint(peer) == "" {
			pause = min(n.helloInterval(), maxRedial)
			continue
		}
		began := time.Now()
		n.dial(ctx, peer)
		if time.Since(began) >= minDial {
			pause = rand.N(minRedial)
		} else {
			pause = min(max(minRedial, 2*pause), maxRedial)
		}
	}
}

func (n *Node) dial(ctx context.Context, peer directory.Presence) {
	patience := max(minDial, n.helloInterval()*time.Duration(n.timers().HelloMultiplier))
	if at := n.starved.Load(); at != nil && time.Since(*at) < 2*patience {
		// Short of CPU, handshakes that are given up and begun again would only take more of it.
		patience *= 4
	}
	attempt, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	policy := pki.Policy{
		ALPN: session.ALPN, Accept: pki.Only(pki.Peer{Region: peer.Region, Role: pki.Node, AS: peer.AS}),
	}
	if n.abroad(peer) {
		policy.ALPN, policy.Foreign = session.BorderALPN, n.foreignCAs
	}
	conn, err := quicnet.Dial(attempt, n.transport, n.endpoint(peer), n.identity.TLS(policy), quicnet.Config())
	if err == nil {
		n.runSession(peer, conn)
		return
	}
	n.post(func() { n.ended(peer, nil, session.Describe(err)) })
}

const shutdownReason = "shutting down"

// runSession returns when the session has ended and the loop has been told.
func (n *Node) runSession(peer directory.Presence, conn *quic.Conn) {
	defer context.AfterFunc(n.ctx,
		func() { session.Refuse(conn, sessionpb.CloseCode_CLOSE_CODE_SHUTDOWN, shutdownReason) })()
	var live *session.Session
	config := session.Config{
		BootID:     n.bootID,
		Interval:   n.helloInterval(),
		Multiplier: n.timers().HelloMultiplier,
		Graph:      n.version,
		Wait:       n.waitOutPause,
		Established: func(s *session.Session) {
			live = s
			n.post(func() { n.established(peer, s) })
		},
		Frame:   func(s *session.Session, f *flood.Frame) { n.post(func() { n.receive(peer.AS, s, f) }) },
		Behind:  func(v region.Version) { n.requestGraph(graphSource{peer.AS, conn.RemoteAddr().String(), &v}) },
		Starved: n.noteStarved,
		Probe:   func(p *probepb.Probe) { n.probes.arrived(p, peer) },
	}
	if n.abroad(peer) {
		// Graph sequences belong to one region, and are not compared across a border.
		config.Graph, config.Behind = func() region.Version { return region.Version{} }, func(region.Version) {}
		config.Reach = func(s *session.Session, r *sessionpb.Reach) {
			n.post(func() { n.receiveReach(n.borders[peer], s, r) })
		}
	}
	end := session.Run(conn, config)
	n.post(func() { n.ended(peer, live, end) })
	n.checkGraphAfter(end, peer, conn)
}

// helloInterval returns the configured interval, or a longer one at a hub.
func (n *Node) helloInterval() time.Duration {
	hub := time.Duration(n.linkCount.Load()+n.borderCount.Load()) * time.Second / maxHelloRate
	return min(max(time.Duration(n.timers().HelloInterval), hub.Round(time.Millisecond)), session.MaxInterval)
}

// noteStarved warns of a stall, once for all the sessions that see it.
func (n *Node) noteStarved(late time.Duration) {
	now := time.Now()
	if last := n.starved.Swap(&now); last == nil || now.Sub(*last) > late+time.Second {
		n.emit(&adminpb.Event{
			Kind: adminpb.EventKind_EVENT_KIND_STARVED,
			Text: "this node was starved of CPU or paused for " + late.Round(time.Millisecond).
				String() + "; its neighbours get more time",
		})
	}
}

// waitOutPause blocks while an injected pause is on.
func (n *Node) waitOutPause() {
	if n.faults != nil {
		n.faults.Wait()
	}
}
