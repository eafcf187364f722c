package bgp

import (
	"context"
	"fmt"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/dtia-routing/dtia/internal/health"
	"github.com/dtia-routing/dtia/node/internal/bgp/message"
)

// session is a peer in the state Established. One goroutine receives and one sends.
type session struct {
	*peer
	conn  *connection
	terms terms
	ctx   context.Context
	// refresh holds the families whose routes the neighbour has asked for again.
	refresh [2]atomic.Bool
}

// serve runs a session until it fails or the round ends.
func (p *peer) serve(round context.Context, conn *connection, t terms) {
	ctx, end := context.WithCancelCause(round)
	defer end(nil)
	s := &session{peer: p, conn: conn, terms: t, ctx: ctx}
	p.established(conn)
	received, sent := make(chan struct{}), make(chan error, 1)
	go func() {
		defer close(received)
		end(s.receive())
	}()
	go func() {
		err := s.send()
		end(err)
		sent <- err
	}()
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case extra := <-p.incoming:
			// RFC 4271 keeps the established connection. If that is dead, the next message sent will show it.
			_ = extra.Close()
		}
	}
	cause := context.Cause(ctx)
	p.ended(cause)
	// Both goroutines look at ctx after they set a deadline, so these are the last.
	_ = conn.SetReadDeadline(time.Now())
	_ = conn.SetWriteDeadline(time.Now().Add(lingerTime))
	<-received
	p.rib.Clear()
	p.noteFailure(cause)
	why := notificationOf(cause)
	// After a failed write the stream may end within a message.
	if err := <-sent; err != nil || p.currentTerms().obstacle == noCarrier {
		why = nil
	}
	hangUp(conn.Conn, why)
}

func (s *session) receive() error {
	parser := message.Parser{FourByteAS: s.conn.open.FourByteAS, Families: s.conn.families}
	for {
		var deadline time.Time
		if s.conn.holdTime > 0 {
			deadline = time.Now().Add(s.conn.holdTime)
		}
		_ = s.conn.SetReadDeadline(deadline)
		if err := s.ctx.Err(); err != nil {
			return err
		}
		kind, body, err := s.conn.next(s.conn.holdTime)
		switch kind {
		case message.TypeOpen:
			err = message.UnexpectedEstablished.Errorf("it sent a second OPEN")
		case message.TypeUpdate:
			err = s.update(parser, body)
		case message.TypeRouteRefresh:
			if f, ok := message.ParseRouteRefresh(body); ok {
				s.refresh[f].Store(true)
				s.wake.raise()
			}
		}
		if err != nil {
			return err
		}
	}
}

func (s *session) update(parser message.Parser, body []byte) error {
	s.updatesReceived.Add(1)
	u, err := parser.Parse(body)
	if err != nil {
		s.updatesMalformed.Add(1)
		return err
	}
	if len(u.Withdrawn) > 0 {
		s.rib.Withdraw(u.Withdrawn...)
		if u.Malformed != "" {
			s.leftOut(u.Withdrawn[len(u.Withdrawn)-1], u.Malformed)
		}
	}
	for _, routes := range u.Announced {
		if len(routes.Prefixes) == 0 {
			continue
		}
		first := routes.Prefixes[0]
		if hop := routes.NextHop; hop.Is4() != first.Addr().Is4() || !s.link.Load().onLink(hop) {
			s.rib.Withdraw(routes.Prefixes...)
			s.leftOut(first, fmt.Sprintf("the next hop %v is no neighbour on %s of that family", hop, s.terms.device))
			continue
		}
		s.rib.Announce(routes.Attributes, routes.Prefixes...)
		s.speaker.changedSoon()
		if accepted, refused := s.rib.Count(); accepted+refused > s.MaxPrefixes {
			return message.PrefixLimit(message.FamilyOf(first.Addr()), s.MaxPrefixes)
		}
	}
	return nil
}

// leftOut tells of an UPDATE whose routes were taken as withdrawn.
func (s *session) leftOut(example netip.Prefix, why string) {
	s.updatesMalformed.Add(1)
	s.complain.Do(func() {
		s.speaker.problems.Raise(health.Problem{
			Kind: ProblemUpdate, Subject: s.String(), For: 10 * time.Minute,
			Text: fmt.Sprintf("%v sent an UPDATE for %v in which %s, so its routes count as withdrawn: "+
				"tell the neighbour's operator", s.Neighbor, example, why),
		})
	})
}
