package bgp

import (
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/dtia-routing/dtia/internal/backoff"
	"github.com/dtia-routing/dtia/internal/health"
	"github.com/dtia-routing/dtia/internal/route/gateway"
	"github.com/dtia-routing/dtia/node/internal/bgp/message"
)

// peer is one configured neighbour, through all its sessions. One goroutine takes it round this cycle:
//
//	refusing -> connecting -> established -> held down, if it failed lately too -> connecting
//
// A change of its terms ends whichever of these it is in. The RIB is empty unless it is established.
type peer struct {
	Neighbor
	speaker  *Speaker
	rib      *gateway.RIB
	stop     context.CancelCauseFunc
	stopped  chan struct{}
	incoming chan net.Conn
	// lingering bounds the connections that are still being given their last message.
	lingering chan struct{}
	link      atomic.Pointer[Interface] // the last one that it had
	// exports holds the latest for each role, and wake tells the session of them.
	exports [gateway.Peer + 1]atomic.Pointer[gateway.Exports]
	wake    signal

	updatesSent, updatesReceived, updatesMalformed atomic.Uint64
	complain                                       rate.Sometimes

	mu        sync.Mutex
	terms     terms
	interrupt context.CancelCauseFunc // ends what runs under the terms
	status    sessionStatus
	holdDown  backoff.Backoff
	failedAt  time.Time
	heldUntil time.Time
}

// startPeer starts a peer in place of another, which may be nil. The caller holds s.mu.
func (s *Speaker) startPeer(n Neighbor, old *peer) *peer {
	p := &peer{
		Neighbor: n, speaker: s, stopped: make(chan struct{}), incoming: make(chan net.Conn, 2), wake: newSignal(),
		lingering: make(chan struct{}, 4), complain: rate.Sometimes{Interval: 10 * time.Second},
		interrupt: func(error) {}, terms: terms{obstacle: noGraph}, status: sessionStatus{Since: time.Now()},
	}
	policy := gateway.Policy{Self: s.config.Self, Neighbor: n.ASN, Map: s.inputs.Prefixes}
	if s.inputs.Table != nil {
		policy.Graph = s.inputs.Table.Graph()
	}
	p.rib = gateway.NewRIB(policy)
	ctx, stop := context.WithCancelCause(s.ctx)
	p.stop = stop
	if old != nil {
		old.stop(message.Reconfigured.Errorf("the neighbour's config has changed"))
	}
	s.workers.Go(func() {
		defer close(p.stopped)
		if old != nil {
			<-old.stopped
		}
		p.run(ctx)
	})
	return p
}

// enqueue takes a connection that the neighbour has made.
func (p *peer) enqueue(conn net.Conn) error {
	select {
	case p.incoming <- conn:
		return nil
	default:
		return errors.New("the neighbour's earlier connections are still waiting")
	}
}

func (p *peer) offer(role gateway.Role, e *gateway.Exports) {
	p.exports[role].Store(e)
	p.wake.raise()
}

func (p *peer) currentTerms() terms {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.terms
}

func (p *peer) setTerms(t terms, link *Interface, c Config) {
	if link != nil {
		p.link.Store(link)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.holdDown.Min, p.holdDown.Max = c.HoldDown, c.MaxHoldDown
	if t != p.terms {
		p.terms = t
		p.interrupt(t.notification())
	}
}

func (p *peer) run(ctx context.Context) {
	for ctx.Err() == nil {
		round, interrupt := context.WithCancelCause(ctx)
		p.mu.Lock()
		t, held := p.terms, time.Until(p.heldUntil)
		p.interrupt = interrupt
		p.mu.Unlock()
		switch {
		case t.obstacle != none:
			p.refusing(t)
			p.turnAway(round, nil)
		case held > 0:
			p.setState(HeldDown)
			p.turnAway(round, time.After(held))
		default:
			p.setState(Connecting)
			if c := p.connect(round, t); c != nil {
				p.serve(round, c, t)
			}
		}
		interrupt(nil)
	}
	for len(p.incoming) > 0 {
		_ = (<-p.incoming).Close()
	}
	p.speaker.problems.Clear(ProblemSession, p.String())
	p.speaker.problems.Clear(ProblemUpdate, p.String())
}

// turnAway closes the neighbour's connections until a time or the round's end. It sends
// no NOTIFICATION, which before an OPEN would count as an error at the other end.
func (p *peer) turnAway(round context.Context, until <-chan time.Time) {
	for {
		select {
		case <-round.Done():
			return
		case <-until:
			return
		case conn := <-p.incoming:
			_ = conn.Close()
		}
	}
}

// noteFailure holds the neighbour down if its session has failed lately too, for longer each time.
func (p *peer) noteFailure(cause error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	now := time.Now()
	switch n := notificationOf(cause); {
	case n != nil && n.Code == message.TooManyPrefixes:
		p.heldUntil = now.Add(p.holdDown.Max)
	case n != nil && n.Code.Class() == message.Cease && !n.Received && p.terms.obstacle != noCarrier:
		return // this end's own doing
	case !p.failedAt.IsZero() && now.Sub(p.failedAt) < 2*p.holdDown.Max:
		p.heldUntil = now.Add(p.holdDown.Next())
	default:
		p.holdDown.Reset()
	}
	p.failedAt = now
}

func notificationOf(err error) (n *message.Notification) {
	errors.As(err, &n)
	return n
}

// raiseProblem notes that the session cannot work as things are.
func (p *peer) raiseProblem(why string) {
	p.speaker.problems.Raise(health.Problem{
		Kind: ProblemSession, Subject: p.String(), Fault: true,
		Text: fmt.Sprintf("there can be no BGP session with %v: %s", p.Neighbor, why),
	})
}
