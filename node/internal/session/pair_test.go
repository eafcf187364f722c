package session

import (
	"context"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/quic-go/quic-go"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/internal/transport/socket"
	"github.com/dtia-routing/dtia/proto/probepb"
	"github.com/dtia-routing/dtia/proto/sessionpb"
	"github.com/dtia-routing/dtia/region"
)

const interval = 100 * time.Millisecond

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// tap counts what a socket sends.
type tap struct {
	net.PacketConn
	quic, channel atomic.Int64
}

func (t *tap) WriteTo(p []byte, to net.Addr) (int, error) {
	if p[0]&0xc0 == 0 {
		t.channel.Add(1)
	} else {
		t.quic.Add(1)
	}
	return t.PacketConn.WriteTo(p, to)
}

// end is one end of a session under test.
type end struct {
	*Session
	config    Config
	identity  *pki.Identity
	sent      *tap // nil on a real socket
	faults    *faultnet.Conn
	socket    *socket.Conn
	transport *quic.Transport
	ended     chan End

	mu       sync.Mutex
	payloads [][]byte
	probes   int
	frames   int
}

// newEnds returns two ends with tunnels, on sockets that listen makes.
func newEnds(t testing.TB, listen func() (net.PacketConn, error)) (dialer, listener *end) {
	keys := pki.Dir(t.TempDir())
	if err := keys.Init("test"); err != nil {
		t.Fatal(err)
	}
	newEnd := func(a region.ASN) *end {
		if err := must(keys.Authority()).Ensure(pki.Node, a); err != nil {
			t.Fatal(err)
		}
		e, conn := &end{identity: must(keys.Identity(pki.Node, a)), ended: make(chan End, 1)}, must(listen())
		t.Cleanup(func() { conn.Close() })
		if _, udp := conn.(*net.UDPConn); !udp {
			e.sent = &tap{PacketConn: conn}
			conn = e.sent
		}
		e.faults = faultnet.Wrap(conn)
		e.boot(t)
		e.config = Config{
			Socket: e.socket, Dialer: a == 1, Tunnel: true, Interval: interval, Multiplier: 3,
			Graph: func() region.Version { return region.Version{} },
			Wait:  func() {}, Behind: func(region.Version) {}, Starved: func(time.Duration) {},
			Probe: func(*probepb.Probe) { e.with(func() { e.probes++ }) },
			Frame: func(*Session, *flood.Frame) { e.with(func() { e.frames++ }) },
			Traffic: func(_ *Session, payloads [][]byte) {
				for _, p := range payloads {
					e.with(func() { e.payloads = append(e.payloads, slices.Clone(p)) })
				}
			},
		}
		return e
	}
	return newEnd(1), newEnd(2)
}

func inMemory(t testing.TB) (dialer, listener *end) { return newEnds(t, new(faultnet.Memory).Listen) }

// boot gives an end what a new process has.
func (e *end) boot(t testing.TB) {
	e.socket = socket.New(e.faults)
	key := quic.StatelessResetKey(e.identity.ResetKey(""))
	transport := &quic.Transport{Conn: e.socket, StatelessResetKey: &key}
	t.Cleanup(func() { transport.Close() })
	e.transport = transport
}

func (e *end) with(f func()) {
	e.mu.Lock()
	defer e.mu.Unlock()
	f()
}

func (e *end) addr() netip.AddrPort { return e.socket.LocalAddr().(*net.UDPAddr).AddrPort() }

func (e *end) listen() *quic.Listener {
	return must(e.transport.Listen(e.identity.TLS(pki.Policy{ALPN: ALPN}), quicnet.Config()))
}

// connect returns when both ends are established, or have ended.
func connect(t testing.TB, dialer, listener *end) {
	accepting := listener.listen()
	var started sync.WaitGroup
	run := func(e *end, conn *quic.Conn) {
		started.Add(1)
		done := sync.OnceFunc(started.Done)
		e.config.Established = func(s *Session) {
			e.Session = s
			done()
		}
		go func() {
			e.ended <- Run(conn, e.config)
			done()
		}()
		t.Cleanup(func() { Refuse(conn, sessionpb.CloseCode_CLOSE_CODE_SHUTDOWN, "") })
	}
	run(dialer, must(quicnet.Dialer{
		Transport: dialer.transport, TLS: dialer.identity.TLS(pki.Policy{ALPN: ALPN}),
		QUIC: quicnet.Config(), Patience: 10 * time.Second,
	}.Dial(context.Background(), listener.addr().String())))
	run(listener, must(accepting.Accept(context.Background())))
	started.Wait()
}

// impair sets the conditions of both directions.
func impair(a, b *end, c faultnet.Conditions) {
	a.faults.SetOutbound(b.addr(), c)
	b.faults.SetOutbound(a.addr(), c)
}

func requireUp(t testing.TB, ends ...*end) {
	t.Helper()
	for _, e := range ends {
		select {
		case why := <-e.ended:
			t.Fatalf("the session ended: %+v", why)
		default:
		}
	}
}
