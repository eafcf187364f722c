package bgp

import (
	"errors"
	"os"
	"time"

	"github.com/dtia-routing/dtia/internal/route/gateway"
	"github.com/dtia-routing/dtia/node/internal/bgp/message"
)

// sendHoldTime is how long a neighbour may take nothing before its session ends (RFC 9687).
func sendHoldTime(holdTime time.Duration) time.Duration {
	if holdTime == 0 {
		return 8 * time.Minute
	}
	return 2 * holdTime
}

// send keeps the neighbour in step with the exports. It returns nil if the session ended between two messages.
func (s *session) send() error {
	var keepalive <-chan time.Time
	if s.conn.holdTime > 0 {
		keepalive = time.Tick(s.conn.holdTime / 3)
	}
	var sent *gateway.Exports
	s.wake.raise()
	for {
		var err error
		select {
		case <-s.ctx.Done():
			return nil
		case <-keepalive:
			err = s.write(message.Keepalive())
		case <-s.wake:
			if latest := s.exports[s.terms.role].Load(); latest != nil {
				err = s.sendChanges(sent, latest)
				sent = latest
			}
		}
		if err != nil {
			return err
		}
	}
}

// sendChanges takes the neighbour from one Exports, which is nil at first, to another.
func (s *session) sendChanges(sent, latest *gateway.Exports) error {
	packer := message.Packer{FourByteAS: s.conn.open.FourByteAS, NextHops: s.terms.nextHops}
	if s.terms.role == gateway.Peer {
		packer.OTC = s.terms.self
	}
	for _, f := range s.conn.families.List() {
		bases := []*gateway.Exports{sent}
		if s.refresh[f].Swap(false) && sent != nil {
			bases = append(bases, nil)
		}
		for _, base := range bases {
			for update := range packer.Pack(f, latest.Since(base)) {
				if err := s.write(update); err != nil || s.ctx.Err() != nil {
					return err
				}
				s.updatesSent.Add(1)
			}
		}
		if sent == nil {
			if err := s.write(message.EndOfRIB(f)); err != nil {
				return err
			}
		}
	}
	count := 0
	for _, a := range latest.All() {
		if s.conn.families[message.FamilyOf(a.Prefix.Addr())] {
			count++
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ctx.Err() == nil {
		s.status.sent, s.status.Advertised = latest, count
	}
	return nil
}

// write sends one message, unless the session has ended.
func (s *session) write(m []byte) error {
	limit := sendHoldTime(s.conn.holdTime)
	_ = s.conn.SetWriteDeadline(time.Now().Add(limit))
	select {
	case <-s.ctx.Done():
		return nil
	default:
	}
	_, err := s.conn.Write(m)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return message.SendHoldTimerExpired.Errorf("it has read nothing for %v", limit)
	}
	return explainLoss(err)
}
