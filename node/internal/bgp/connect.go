package bgp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/dtia-routing/dtia/internal/backoff"
	"github.com/dtia-routing/dtia/node/internal/bgp/message"
)

const (
	dialTimeout                = 5 * time.Second
	openTimeout                = 30 * time.Second
	minDialPause, maxDialPause = 250 * time.Millisecond, 15 * time.Second
)

// direction says which end made a connection.
type direction uint8

const (
	outbound direction = iota
	inbound
)

func (d direction) other() direction { return inbound - d }

// connector takes a peer through the states Connect, Active, OpenSent and
// OpenConfirm of RFC 4271. It holds at most one connection in each direction.
// Its goroutines each dial or read once, and send what they got as a step.
//
// Once it has confirmed a connection with a KEEPALIVE, the neighbour may count
// that as established. So a later one gets no OPEN unless the first one fails.
type connector struct {
	*peer
	ctx     context.Context
	terms   terms
	steps   chan func()
	workers sync.WaitGroup
	conns   [2]*connection
	pause   backoff.Backoff
	redial  <-chan time.Time
	// established ends the work.
	established *connection
}

// connect returns a connection on which both ends have confirmed their OPEN, or nil once the round has ended.
func (p *peer) connect(round context.Context, t terms) *connection {
	ctx, cancel := context.WithCancel(round)
	c := &connector{peer: p, ctx: ctx, terms: t, steps: make(chan func())}
	c.pause = backoff.Backoff{Min: minDialPause, Max: maxDialPause}
	c.dialAfter(0)
	for c.established == nil && ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case <-c.redial:
			c.dial()
		case conn := <-p.incoming:
			c.open(conn, inbound)
		case step := <-c.steps:
			step()
		}
	}
	cancel()
	for _, conn := range c.conns {
		if conn != nil && conn != c.established {
			_ = conn.Close()
		}
	}
	c.workers.Wait()
	return c.established
}

// post has the connector's goroutine take a step, and reports whether it will.
func (c *connector) post(step func()) bool {
	select {
	case c.steps <- step:
		return true
	case <-c.ctx.Done():
		return false
	}
}

func (c *connector) dialAfter(pause time.Duration) {
	if !c.Passive {
		c.redial = time.After(pause)
	}
}

func (c *connector) dial() {
	c.workers.Go(func() {
		ctx, cancel := context.WithTimeout(c.ctx, dialTimeout)
		defer cancel()
		conn, err := c.speaker.host.Dial(ctx, c.Neighbor, c.terms.device)
		if err != nil {
			c.post(func() {
				c.attemptFailed(c.explainDial(err))
				c.dialAfter(c.pause.Jittered())
			})
		} else if !c.post(func() { c.open(conn, outbound) }) {
			_ = conn.Close()
		}
	})
}

func (c *connector) explainDial(err error) error {
	var failed *net.OpError
	if !errors.As(err, &failed) {
		return err
	} else if failed.Timeout() {
		return fmt.Errorf("no answer from TCP port %d: the link may be dead, or the two ends may differ in their "+
			"password or TTL security", c.Port)
	}
	return fmt.Errorf("TCP port %d: %w", c.Port, failed.Err)
}

// open takes up a new connection, which replaces any older one in its direction.
func (c *connector) open(raw net.Conn, d direction) {
	if c.conns[d] != nil {
		c.fail(d, errCollision)
	}
	c.conns[d] = newConnection(raw)
	if other := c.conns[d.other()]; other == nil || !other.confirmed {
		c.sendOpen(d)
	}
}

func (c *connector) sendOpen(d direction) {
	conn := c.conns[d]
	c.exchange(d, c.ownOpen().Encode(), message.TypeOpen, openTimeout, func(body []byte) {
		if err := c.negotiate(conn, body); err != nil {
			c.fail(d, err)
		} else if c.survivesCollision(d) {
			conn.confirmed = true
			c.exchange(d, message.Keepalive(), message.TypeKeepalive, cmp.Or(conn.holdTime, openTimeout),
				func([]byte) { c.established = conn })
		}
	})
}

// exchange sends a message and waits for one of a type. Then it calls next, unless the connection has gone since.
func (c *connector) exchange(d direction, send []byte, want message.Type, timeout time.Duration, next func([]byte)) {
	conn := c.conns[d]
	c.workers.Go(func() {
		body, err := conn.exchange(send, want, timeout)
		c.post(func() {
			switch {
			case c.conns[d] != conn:
			case err != nil:
				c.fail(d, err)
			default:
				next(body)
			}
		})
	})
}

func (c *connector) ownOpen() message.Open {
	return message.Open{
		AS: c.terms.self, HoldTime: c.HoldTime, ID: c.terms.routerID, Families: c.terms.nextHops.Families(),
		FourByteAS: true, Role: c.terms.role.Opposite(), HasRole: true,
	}
}

// negotiate checks the neighbour's OPEN, and notes in the connection what the two ends agree on.
func (c *connector) negotiate(conn *connection, body []byte) error {
	theirs, err := message.ParseOpen(body)
	ours := c.ownOpen()
	conn.open, conn.holdTime = theirs, min(ours.HoldTime, theirs.HoldTime)
	conn.families = ours.Families.Intersect(theirs.Families)
	switch {
	case err != nil:
		return err
	case theirs.AS != c.ASN:
		return message.BadPeerAS.Errorf("it says that it is %v, and the config says %v", theirs.AS, c.ASN)
	case theirs.HasRole && theirs.Role != c.terms.role:
		return message.RoleMismatch.Errorf("it says that its role is %v, and the graph makes it a %v of %v",
			theirs.Role, c.terms.role, ours.AS)
	case conn.families == message.Families{}:
		return message.BadCapability.Errorf("it offers routes for %v, and this end for %v, by the addresses of %s",
			theirs.Families.List(), ours.Families.List(), c.terms.device)
	}
	return nil
}

// survivesCollision closes one of two connections, once the OPEN has come on that
// in direction d, and reports whether that one stays. The one to stay was made by
// the end with the higher identifier, or by RFC 6286 with the higher AS number.
func (c *connector) survivesCollision(d direction) bool {
	if c.conns[outbound] == nil || c.conns[inbound] == nil {
		return true
	}
	loser := outbound
	if cmp.Or(c.terms.routerID.Compare(c.conns[d].open.ID), cmp.Compare(c.terms.self, c.ASN)) > 0 {
		loser = inbound
	}
	c.fail(loser, errCollision)
	return loser != d
}

var errCollision = message.Collision.Errorf("both ends connected at once")

func (c *connector) fail(d direction, err error) {
	conn := c.conns[d]
	c.conns[d] = nil
	select {
	case c.lingering <- struct{}{}:
		c.speaker.workers.Go(func() {
			hangUp(conn.Conn, notificationOf(err))
			<-c.lingering
		})
	default:
		_ = conn.Close()
	}
	if n := notificationOf(err); n == nil || n.Code != message.Collision {
		c.attemptFailed(err)
	}
	if d == outbound {
		c.dialAfter(c.pause.Jittered())
	}
	if conn.confirmed && c.conns[d.other()] != nil {
		c.sendOpen(d.other())
	}
}
