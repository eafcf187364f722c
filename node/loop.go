package node

import (
	"context"
	"errors"
	"time"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/node/internal/session"
	"github.com/dtia-routing/dtia/proto/sessionpb"
	"github.com/dtia-routing/dtia/region"
)

// maxBatch is the most events that are taken in before their consequences are sent.
const maxBatch = 1024

var errStopped = errors.New("the node has stopped")

// loop is the one goroutine that touches the flooding machine and the links.
// It takes in every event that is waiting and then works out the result once.
func (n *Node) loop() {
	for {
		select {
		case <-n.ctx.Done():
			for _, l := range n.links {
				l.stop()
			}
			return
		case question := <-n.questions:
			question()
		case event := <-n.inbox:
			n.waitOutPause()
			event()
			for range maxBatch {
				if len(n.inbox) == 0 {
					break
				}
				(<-n.inbox)()
			}
			n.flush()
		}
	}
}

// post hands the loop an event. It waits while the loop's queue is full.
func (n *Node) post(event func()) {
	select {
	case n.inbox <- event:
	case <-n.ctx.Done():
	}
}

// ask runs a function that changes no link in the loop, between two batches.
func ask[T any](ctx context.Context, n *Node, question func() T) (answer T, err error) {
	done := make(chan struct{})
	select {
	case n.questions <- func() { answer = question(); close(done) }:
		<-done
		return answer, nil
	case <-ctx.Done():
		return answer, ctx.Err()
	case <-n.ctx.Done():
		return answer, errStopped
	}
}

// flush tells the neighbours first, and then brings the node's own table up to date.
func (n *Node) flush() {
	if n.machine == nil {
		return
	}
	began := time.Now()
	for again := true; again; {
		again = n.send(n.machine.Flush())
	}
	n.updateTable()
	n.counters.computations++
	n.counters.computeTime += time.Since(began)
}

// send queues the messages. It reports whether that ended a session, which is news in turn.
func (n *Node) send(messages []flood.Message) (ended bool) {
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
		l := n.links[m.To]
		if !l.session.Send(g.encoded) {
			n.dropSession(l, sessionpb.CloseCode_CLOSE_CODE_STUCK, "too many control packets are waiting to be read")
			ended = true
			continue
		}
		l.framesSent++
		n.counters.sent.add(m.Frame)
		g.to = append(g.to, m.To)
	}
	for _, g := range groups {
		n.emitSent(g.frame, g.to)
	}
	return ended
}

// receive applies a frame, unless its session has been ended or replaced since.
func (n *Node) receive(peer region.ASN, s *session.Session, f *flood.Frame) {
	l := n.links[peer]
	if l == nil || l.session != s {
		return
	}
	if err := n.machine.Receive(peer, f); err != nil {
		n.dropSession(l, sessionpb.CloseCode_CLOSE_CODE_PROTOCOL, err.Error())
		return
	}
	l.framesApplied++
	n.counters.received.add(f)
	n.noteState(l)
	n.emitReceived(f, peer)
}
