package bench

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/quic-go/quic-go"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/internal/transport/socket"
	"github.com/dtia-routing/dtia/node/internal/session"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/proto/probepb"
	"github.com/dtia-routing/dtia/proto/sessionpb"
	"github.com/dtia-routing/dtia/region"
)

// spoke is a neighbour of the hub: a real session on a socket of its own, and a
// flooding machine. A whole node for each would not fit beside the hub.
type spoke struct {
	session atomic.Pointer[session.Session]
	// away is held to keep the spoke from a new session.
	away sync.Mutex
	// applied is called once the machine has worked out what a frame means for its own neighbours.
	applied func(*flood.Frame)
}

func (s *spoke) run(ctx context.Context, r *liveRegion, self, hub region.ASN) {
	sock := socket.New(r.conns[self])
	transport := &quic.Transport{Conn: sock}
	defer transport.Close()
	config := must(r.keys.Identity(pki.Node, self)).TLS(pki.Policy{ALPN: session.ALPN})
	connect := func() (*quic.Conn, error) {
		return transport.Dial(ctx, r.conns[hub].LocalAddr(), config, quicnet.Config())
	}
	if hub < self {
		listener := must(transport.Listen(config, quicnet.Config()))
		connect = func() (*quic.Conn, error) { return listener.Accept(ctx) }
	}
	machine := must(flood.NewEstablished(r.g, self))
	for ctx.Err() == nil {
		conn, err := connect()
		if err != nil {
			continue
		}
		s.away.Lock()
		s.away.Unlock() //nolint:staticcheck // It only waits.
		stop := context.AfterFunc(ctx, func() { session.Refuse(conn, sessionpb.CloseCode_CLOSE_CODE_SHUTDOWN, "") })
		session.Run(conn, session.Config{
			Socket: sock, Dialer: self < hub,
			Interval: 300 * time.Millisecond, Multiplier: 3,
			Graph: func() region.Version { return region.Version{Sequence: 1} },
			Wait:  func() {}, Behind: func(region.Version) {}, Starved: func(time.Duration) {},
			Probe: func(*probepb.Probe) {},
			Established: func(live *session.Session) {
				s.session.Store(live)
				live.Send(session.Encode(&flood.Frame{Sequence: 1, Whole: true}))
			},
			Frame: func(_ *session.Session, f *flood.Frame) {
				if machine.Receive(hub, f) == nil {
					machine.Flush()
					s.applied(f)
				}
			},
		})
		stop()
	}
}

// BenchmarkHub gives the AS with the most customers 1,000 live sessions, all in this process.
func BenchmarkHub(b *testing.B) {
	const sessions = 1000
	w := world(b)
	g, hub := w.g, w.carrier
	customers := g.Heads(index(g, hub), region.P2C)
	// The loss of a customer with no other link concerns every neighbour.
	victim := g.ASN(customers[slices.IndexFunc(customers, func(i region.Index) bool { return g.Degree(i) == 1 })])
	active := []region.ASN{hub, victim}
	for _, at := range seeded().Perm(len(customers)) {
		if a := g.ASN(customers[at]); a != victim && len(active) <= sessions {
			active = append(active, a)
		}
	}
	r := newLiveRegion(b, g, active)

	var noticed, lastApplied atomic.Pointer[time.Time]
	var knowing, linkDowns atomic.Int64
	config := r.config(hub, r.signed(1))
	config.OnEvent = func(e *adminpb.Event) {
		if e.GetKind() == adminpb.EventKind_EVENT_KIND_LINK_DOWN {
			noticed.Store(new(time.Now()))
			linkDowns.Add(1)
		}
	}
	ctx, stop := context.WithCancel(b.Context())
	var running sync.WaitGroup
	defer running.Wait()
	defer stop()
	spokes, lost := map[region.ASN]*spoke{}, region.NewLink(hub, victim)
	for _, a := range active[1:] {
		s, knows := new(spoke), false
		s.applied = func(f *flood.Frame) {
			now := slices.Contains(f.LinkDown, lost) || knows && !f.Whole && !slices.Contains(f.LinkUp, lost)
			if now != knows && a != victim {
				knows = now
				lastApplied.Store(new(time.Now()))
				knowing.Add(map[bool]int64{true: 1, false: -1}[now])
			}
		}
		spokes[a] = s
		running.Go(func() { s.run(ctx, r, a, hub) })
	}
	began, n := time.Now(), r.start(config)
	atRest := func() bool {
		return len(n.Table().View().Down) == 0 && knowing.Load() == 0
	}
	await(b, "all sessions", atRest)
	started := time.Since(began)

	var times []time.Duration
	for b.Loop() {
		for range 9 {
			// An orderly end is not held against the link.
			spokes[victim].away.Lock()
			spokes[victim].session.Load().Close(sessionpb.CloseCode_CLOSE_CODE_SHUTDOWN, "")
			await(b, "the news", func() bool { return knowing.Load() == int64(len(spokes)-1) })
			times = append(times, lastApplied.Load().Sub(*noticed.Load()))
			spokes[victim].away.Unlock()
			await(b, "the repair", atRest)
		}
	}
	linkDowns.Store(0)
	for sequence := uint64(2); sequence <= 6; sequence++ {
		config.Documents = []string{r.signed(sequence)}
		check(b, n.Reload(config))
		await(b, "the new graph", func() bool { return n.Table().Graph().Header().Sequence == sequence })
	}
	// A link that the installation has cost would fail within one detection time, which a hub stretches to 1.5 s.
	hellos := func() uint64 { return spokes[victim].session.Load().Info().Hellos }
	before := hellos()
	await(b, "six hellos", func() bool { return hellos() >= before+6 })
	b.ReportMetric(float64(quantile(times, 0.5)), "ns/op")
	b.ReportMetric(quantile(times, 1).Seconds()*1e3, "worst-ms")
	b.ReportMetric(started.Seconds(), "start-s")
	b.ReportMetric(float64(linkDowns.Load()), "false-downs")
}
