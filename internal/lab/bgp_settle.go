package lab

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/region"
)

// minQuiet is longer than the daemons, as a lab sets them up, hold an UPDATE back.
const minQuiet = 400 * time.Millisecond

// noteLink is told of each change to a link. It works on nil.
func (b *routers) noteLink(l region.Link, cut bool) {
	switch {
	case !b.has(l.A) && !b.has(l.B):
	case cut:
		b.cut[l] = true
	case b.cut[l]:
		b.doubt(0)
	}
}

// doubt notes that a session is silent until after a time, and so may time out later. It works on nil.
func (b *routers) doubt(after time.Duration) {
	if b == nil {
		return
	}
	if until := time.Now().Add(after + b.holdTime()); until.After(b.doubtfulUntil) {
		b.doubtfulUntil = until
	}
}

// settleBGP waits until BGP is quiet. It has no message that says so. The lab takes it for quiet once there is a
// session on each working link and on no other, no UPDATE has come for some time while every daemon kept answering,
// and none waits in a socket.
func (c *core) settleBGP(ctx context.Context, w *scenario.World) error {
	// A machine that stood still for the whole time has not had these rounds of answers.
	const minRounds = 3
	b := c.routers
	since, rounds := time.Now(), 0
	err := c.poll(ctx, func() (string, error) {
		obstacle, err := b.wrongSession(ctx, w)
		if _, last := b.platform.Updates(); obstacle != "" || last.After(since) {
			since, rounds = time.Now(), 0
		}
		rounds++
		switch {
		case obstacle != "" || err != nil:
			return obstacle, err
		case rounds <= minRounds || time.Since(since) < max(minQuiet, 2*b.hello):
			return "UPDATEs keep flowing", nil
		case time.Now().Before(b.doubtfulUntil):
			return "a BGP session that was silent may still time out", nil
		}
		if obstacle, err = b.backlog(w); obstacle != "" {
			since, rounds = time.Now(), 0
		}
		return obstacle, err
	})
	if err == nil {
		clear(b.cut)
	}
	return err
}

// wrongSession names a session that is not as the world has it. It asks every daemon all the same, since BIRD can
// stall for 3 s as a session comes up unless something wakes it.
func (b *routers) wrongSession(ctx context.Context, w *scenario.World) (obstacle string, err error) {
	for a := range b.ases {
		r := b.router(a)
		if r == nil {
			continue
		}
		established, err := r.Established(ctx)
		if err != nil {
			return "", fmt.Errorf("asking the BGP daemon of %v: %w", a, err)
		}
		for n := range b.neighbors(a) {
			switch works, has := w.Works(region.NewLink(a, n)), slices.Contains(established, n); {
			case works && !has:
				obstacle = fmt.Sprintf("%v has no BGP session with %v", a, n)
			case has && !works:
				obstacle = fmt.Sprintf("%v still has a BGP session with %v", a, n)
			}
		}
	}
	return obstacle, nil
}

func (b *routers) backlog(w *scenario.World) (string, error) {
	for _, a := range b.graph.ASNs() {
		if !b.ases[a] && b.gatewayConfig(a) == nil {
			continue
		}
		works := func(n region.ASN) bool { return w.Works(region.NewLink(a, n)) }
		if waiting, err := b.platform.Backlog(a, works); waiting || err != nil {
			return fmt.Sprintf("UPDATEs wait in a socket of %v", a), err
		}
	}
	return "", nil
}
