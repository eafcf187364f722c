package node

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/quic-go/quic-go"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/internal/backoff"
	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/health"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/node/internal/docsync"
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
	minRedial  = 20 * time.Millisecond
	maxRedial  = time.Second
	slowLookup = time.Second
	// maxHelloRate is the most hellos a second that a node sends. A hub slows down to keep to it.
	maxHelloRate = 2000
)

// connector dials and accepts sessions. It runs each in a goroutine of its own, and tells the loop what happens.
type connector struct {
	*Node
	listener *quic.Listener
	bootID   uint64
	starved  atomic.Pointer[time.Time] // the last stall
}

func newConnector(n *Node) *connector { return &connector{Node: n, bootID: rand.Uint64()} }

// keepDialing holds a session with a node of a higher number, or of the same and a
// later region. Only one end ever dials, so two cannot race.
func (c *connector) keepDialing(ctx context.Context, peer directory.Presence) {
	redial := backoff.Backoff{Min: minRedial, Max: maxRedial}
	for pause := time.Duration(0); quicnet.Sleep(ctx, pause) == nil; {
		refusal, err := ask(ctx, c.Node, func(lp *loop) *session.End { return lp.refusal(peer) })
		if err != nil {
			return
		}
		if refusal != nil || c.endpoint(peer) == "" {
			pause = min(c.helloInterval(), maxRedial)
			continue
		}
		began := time.Now()
		c.dial(ctx, peer)
		if time.Since(began) >= minDial {
			redial.Reset()
			pause = rand.N(minRedial)
		} else {
			pause = redial.Next()
		}
	}
}

func (c *connector) dial(ctx context.Context, peer directory.Presence) {
	patience := max(minDial, c.helloInterval()*time.Duration(c.timers().HelloMultiplier))
	if at := c.starved.Load(); at != nil && time.Since(*at) < 2*patience {
		// Short of CPU, handshakes that are given up and begun again would only take more of it.
		patience *= 4
	}
	policy := pki.Policy{
		ALPN: session.ALPN, Accept: pki.Only(pki.Peer{Region: peer.Region, Role: pki.Node, AS: peer.AS}),
	}
	if c.isForeign(peer) {
		policy.ALPN, policy.Foreign = session.BorderALPN, c.foreignCAs
	}
	dialer := quicnet.Dialer{
		Transport: c.transport, TLS: c.identity.TLS(policy), QUIC: quicnet.Config(), Patience: patience,
	}
	var conn *quic.Conn
	addresses, err := c.resolve(ctx, peer)
	if err == nil {
		conn, err = dialer.DialAny(ctx, addresses)
	}
	if err == nil {
		c.runSession(peer, conn, true)
		return
	}
	c.post(func(lp *loop) { lp.ended(peer, nil, session.Describe(err)) })
}

// resolve returns a neighbour's addresses, and tells of a look-up that is slow.
func (n *Node) resolve(ctx context.Context, peer directory.Presence) ([]netip.AddrPort, error) {
	endpoint := n.endpoint(peer)
	slow := time.AfterFunc(slowLookup, func() {
		n.problems.Raise(health.Problem{
			Kind: problemLookup, Subject: peer.String(), For: time.Minute,
			Text: fmt.Sprintf("looking up %s for %v takes over %v, and its link comes up that much later; "+
				"check the name servers in /etc/resolv.conf", endpoint, peer.AS, slowLookup),
		})
	})
	defer slow.Stop()
	addresses, err := quicnet.Resolve(ctx, endpoint)
	n.identify(peer, addresses...)
	return addresses, err
}

const shutdownReason = "shutting down"

// runSession returns when the session has ended and the loop has been told.
func (c *connector) runSession(peer directory.Presence, conn *quic.Conn, dialer bool) {
	defer context.AfterFunc(c.ctx,
		func() { session.Refuse(conn, sessionpb.CloseCode_CLOSE_CODE_SHUTDOWN, shutdownReason) })()
	c.identity.Guard(conn.Context(), conn.ConnectionState().TLS, func(reason error) {
		session.Refuse(conn, sessionpb.CloseCode_CLOSE_CODE_CERTIFICATE, reason.Error())
	})
	var live *session.Session
	config := session.Config{
		BootID:     c.bootID,
		Interval:   c.helloInterval(),
		Multiplier: c.timers().HelloMultiplier,
		Socket:     c.socket,
		Dialer:     dialer,
		Graph:      c.version,
		Wait:       c.waitOutPause,
		Established: func(s *session.Session) {
			live = s
			c.problems.Clear(health.Certificate, rejectedSubject)
			c.post(func(lp *loop) { lp.established(peer, s) })
		},
		Frame: func(s *session.Session, f *flood.Frame) { c.post(func(lp *loop) { lp.receive(peer.AS, s, f) }) },
		Behind: func(v region.Version) {
			c.documents.Request(docsync.Source{Peer: peer.AS, Address: conn.RemoteAddr().String(), Claimed: &v})
		},
		Moved:   func(to netip.AddrPort) { c.identify(peer, to) },
		Starved: c.noteStarved,
		Probe:   func(p *probepb.Probe) { c.forwarder.arrived(p, peer) },
	}
	if c.isForeign(peer) {
		// Versions belong to one region, and are not compared across a border.
		config.Graph, config.Behind = func() region.Version { return region.Version{} }, func(region.Version) {}
		config.Reach = func(s *session.Session, r *sessionpb.Reach) {
			c.post(func(lp *loop) { lp.receiveReach(lp.borders[peer], s, r) })
		}
	} else {
		config.Revocations = c.documents.Revocations
		config.NewerRevocations = func(sequence uint64) {
			c.documents.RequestRevocations(docsync.Source{Peer: peer.AS, Address: conn.RemoteAddr().String()}, sequence)
		}
	}
	replay := c.carryIP(peer, &config)
	end := session.Run(conn, config)
	// A long replay must not hold up the news, nor a busy loop the replay.
	c.workers.Go(replay)
	c.post(func(lp *loop) { lp.ended(peer, live, end) })
	c.checkGraphAfter(end, peer, conn)
	c.noteRejection(end, peer)
}

// checkGraphAfter fetches from a node that disagrees about being a neighbour: one of the two has an old graph.
func (c *connector) checkGraphAfter(end session.End, peer directory.Presence, conn *quic.Conn) {
	if end.Code == sessionpb.CloseCode_CLOSE_CODE_NOT_NEIGHBOR && !c.isForeign(peer) {
		c.documents.Request(docsync.Source{Peer: peer.AS, Address: conn.RemoteAddr().String()})
	}
}

// helloInterval returns the configured interval, or a longer one at a hub.
func (c *connector) helloInterval() time.Duration {
	hub := time.Duration(c.linkCount.Load()+c.borderCount.Load()) * time.Second / maxHelloRate
	return min(max(time.Duration(c.timers().HelloInterval), hub.Round(time.Millisecond)), session.MaxInterval)
}

// noteStarved warns of a stall, once for all the sessions that see it.
func (c *connector) noteStarved(late time.Duration) {
	c.problems.Raise(health.Problem{
		Kind: problemStarved, For: time.Minute,
		Text: "the node was starved of CPU or paused within the last minute; give it more, or slower hellos",
	})
	now := time.Now()
	if last := c.starved.Swap(&now); last == nil || now.Sub(*last) > late+time.Second {
		c.events.Emit(&adminpb.Event{
			Kind: adminpb.EventKind_EVENT_KIND_STARVED,
			Text: fmt.Sprintf("this node was starved of CPU or paused for %v; its neighbours get more time",
				late.Round(time.Millisecond)),
		})
	}
}

// waitOutPause blocks while an injected pause is on.
func (c *connector) waitOutPause() {
	if c.faults != nil {
		c.faults.Wait()
	}
}
