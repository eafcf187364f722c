package node

import (
	"context"
	"errors"
	"time"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/route/border"
	"github.com/dtia-routing/dtia/node/internal/session"
	"github.com/dtia-routing/dtia/proto/sessionpb"
	"github.com/dtia-routing/dtia/region"
)

// maxBatch is the most events that are taken in before their consequences are sent.
const maxBatch = 1024

// recordExpiry is how long, at least, cluster records are kept that the present graph has no use for.
const recordExpiry = time.Minute

var errStopped = errors.New("the node has stopped")

// loop is the state of the links and of flooding. One goroutine owns it. Nothing
// else holds a reference: other goroutines send it functions, with post and ask.
type loop struct {
	*Node
	connector   *connector
	machine     *flood.Machine // nil until there is a graph
	links       map[region.ASN]*link
	borders     map[directory.Presence]*borderLink
	exchange    *border.Machine
	bgp         bgpState
	claims      claims
	counters    counters
	preferences Preferences
}

func newLoop(n *Node, c *connector) *loop {
	return &loop{
		Node: n, connector: c, preferences: n.config.Preferences, links: map[region.ASN]*link{},
		borders:  map[directory.Presence]*borderLink{},
		exchange: border.New(n.here(n.config.ASN)),
	}
}

// run takes in every event that is waiting, and then works out the result once.
func (lp *loop) run() {
	expiry := time.NewTicker(recordExpiry)
	defer expiry.Stop()
	for {
		select {
		case <-lp.ctx.Done():
			for _, l := range lp.links {
				l.stop()
			}
			return
		case <-expiry.C:
			if lp.machine != nil {
				lp.machine.Expire()
			}
		case question := <-lp.questions:
			question(lp)
		case event := <-lp.inbox:
			lp.connector.waitOutPause()
			event(lp)
			for range maxBatch {
				if len(lp.inbox) == 0 {
					break
				}
				(<-lp.inbox)(lp)
			}
			lp.flush()
		}
	}
}

// post hands the loop an event. It waits while the loop's queue is full.
func (n *Node) post(event func(*loop)) {
	select {
	case n.inbox <- event:
	case <-n.ctx.Done():
	}
}

// ask runs a function that changes no link in the loop, between two batches.
func ask[T any](ctx context.Context, n *Node, question func(*loop) T) (answer T, err error) {
	done := make(chan struct{})
	run := func(lp *loop) {
		answer = question(lp)
		close(done)
	}
	select {
	case n.questions <- run:
		<-done
		return answer, nil
	case <-ctx.Done():
		return answer, ctx.Err()
	case <-n.ctx.Done():
		return answer, errStopped
	}
}

// flush tells the neighbours first, and then brings the node's own table up to date, and from that its
// borders and tunnel.
func (lp *loop) flush() {
	defer lp.updateTunnel()
	defer lp.flushBorders()
	if lp.machine == nil {
		return
	}
	began := time.Now()
	lp.floodBGPLinks()
	for again := true; again; {
		again = lp.send(lp.machine.Flush())
	}
	lp.updateTable()
	lp.updateSpeaker()
	lp.counters.computations++
	lp.counters.computeTime += time.Since(began)
}

// send queues the messages. It reports whether that ended a session, which is news in turn.
func (lp *loop) send(messages []flood.Message) (ended bool) {
	type group struct {
		frame   *flood.Frame
		encoded session.Encoded
		to      []region.ASN
	}
	var groups []*group
	byFrame := map[*flood.Frame]*group{}
	for _, m := range messages {
		g := byFrame[m.Frame]
		if g == nil {
			g = &group{frame: m.Frame, encoded: session.Encode(m.Frame)}
			byFrame[m.Frame], groups = g, append(groups, g)
		}
		l := lp.links[m.To]
		if l.session == nil { // An earlier one of these messages ended it.
			continue
		}
		if !l.session.Send(g.encoded) {
			lp.dropSession(l, sessionpb.CloseCode_CLOSE_CODE_STUCK, "too many control packets are waiting to be read")
			ended = true
			continue
		}
		l.framesSent++
		lp.counters.sent.add(m.Frame)
		g.to = append(g.to, m.To)
	}
	for _, g := range groups {
		lp.events.Sent(g.frame, g.to)
	}
	return ended
}

// receive applies a frame, unless its session has been ended or replaced since.
func (lp *loop) receive(peer region.ASN, s *session.Session, f *flood.Frame) {
	l := lp.links[peer]
	if l == nil || l.session != s {
		return
	}
	if err := lp.machine.Receive(peer, f); err != nil {
		lp.dropSession(l, sessionpb.CloseCode_CLOSE_CODE_PROTOCOL, err.Error())
		return
	}
	l.framesApplied++
	lp.counters.received.add(f)
	lp.noteState(l)
	lp.events.Received(f, peer)
}
