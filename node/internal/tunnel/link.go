package tunnel

import (
	"context"
	"math"
	"time"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/route/dataplane"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/node/internal/session"
)

// Link carries IP over one session.
type Link struct {
	tunnel *Tunnel
	link   *dataplane.Link
	wire   wire
}

// wire implements dataplane.Wire.
type wire struct {
	*session.Session
	ack *time.Timer
}

func (w *wire) AckLater() { w.ack.Reset(dataplane.AckDelay) }

// Connect starts to use a session that carries IP.
func (t *Tunnel) Connect(peer directory.Presence, s *session.Session) *Link {
	l := &Link{tunnel: t}
	l.wire = wire{s, time.AfterFunc(math.MaxInt64, func() { l.link.Ack() })}
	l.link = t.Attach(peer, &l.wire)
	return l
}

// Receive forwards the traffic that the session has read.
func (l *Link) Receive(payloads [][]byte) { l.link.Receive(time.Now(), payloads) }

// Close forwards again what the session, which has ended, may have lost. It hurries once ctx is done.
func (l *Link) Close(ctx context.Context) {
	l.tunnel.replays.Add(1)
	defer l.tunnel.replays.Add(-1)
	l.link.ClosePaced(time.Now(), func(until time.Time) time.Time {
		if pause := time.Until(until); pause > 0 {
			_ = quicnet.Sleep(ctx, pause)
		}
		return time.Now()
	})
	l.wire.ack.Stop()
}
