package node

import (
	"context"
	"crypto/ed25519"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/quic-go/quic-go"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/internal/transport/socket"
	"github.com/dtia-routing/dtia/node/internal/session"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/proto/probepb"
	"github.com/dtia-routing/dtia/region"
)

// rig is a region in memory, for synctest, in which a test runs real nodes and plays others itself.
type rig struct {
	t       *testing.T
	keys    pki.Dir
	g       *region.Graph
	network *faultnet.Memory
	conns   map[region.ASN]*faultnet.Conn
	graph   string // the signed file

	// beforeHellos, if set, is called by dial once the connection is open.
	beforeHellos func()

	mu     sync.Mutex
	events []string
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func newRig(t *testing.T, links string) *rig {
	t.Helper()
	r := &rig{t: t, keys: pki.Dir(t.TempDir()), conns: map[region.ASN]*faultnet.Conn{}}
	if err := r.keys.Init("test"); err != nil {
		t.Fatal(err)
	}
	g := must(region.Read(strings.NewReader(strings.ReplaceAll(links, " ", "\n")), "test"))
	h := region.Header{Region: "test", Sequence: 1, AnnounceStubs: true, Endpoints: map[region.ASN]string{}}
	r.network = new(faultnet.Memory)
	for _, a := range g.ASNs() {
		r.conns[a] = faultnet.Wrap(must(r.network.Listen()))
		h.Endpoints[a] = r.conns[a].LocalAddr().String()
	}
	r.g = must(g.WithHeader(h))
	r.graph = r.sign(1, must(r.keys.SigningKey()))
	return r
}

// sign writes the rig's graph under a sequence, and returns the path.
func (r *rig) sign(sequence uint64, key ed25519.PrivateKey) string {
	h := r.g.Header()
	h.Sequence = sequence
	path := filepath.Join(r.t.TempDir(), "graph.signed")
	if err := os.WriteFile(path, must(region.Sign(must(r.g.WithHeader(h)), key)).Bytes(), 0o600); err != nil {
		r.t.Fatal(err)
	}
	return path
}

func (r *rig) identity(a region.ASN) *pki.Identity {
	if err := must(r.keys.Authority()).Ensure(pki.Node, a); err != nil {
		r.t.Fatal(err)
	}
	return must(r.keys.Identity(pki.Node, a))
}

func (r *rig) config(a region.ASN) Config {
	r.identity(a)
	return Config{
		ASN: a, Keys: string(r.keys), StateDir: r.t.TempDir(), Documents: []string{r.graph},
		Conn: r.conns[a], Logger: slog.New(slog.DiscardHandler),
		OnEvent: func(e *adminpb.Event) {
			r.mu.Lock()
			defer r.mu.Unlock()
			r.events = append(r.events, e.GetText())
		},
	}
}

func (r *rig) start(config Config) *Node {
	r.t.Helper()
	n, err := Start(config)
	if err != nil {
		r.t.Fatal(err)
	}
	r.t.Cleanup(func() { n.Close() })
	return n
}

// await waits, on synctest's clock, until a condition holds.
func (r *rig) await(what string, holds func() bool) {
	r.t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			r.mu.Lock()
			defer r.mu.Unlock()
			r.t.Fatalf("waited in vain for %s; events: %q", what, r.events[max(0, len(r.events)-20):])
		}
	}
}

func (r *rig) awaitEvent(text string) {
	r.t.Helper()
	r.await("the event "+text, func() bool {
		r.mu.Lock()
		defer r.mu.Unlock()
		return strings.Contains(strings.Join(r.events, "\n"), text)
	})
}

// actor is a neighbour that the test plays. Its hellos are real, and go by QUIC as a released node's do.
type actor struct {
	*session.Session
	ended chan session.End
}

func (r *rig) transport(a region.ASN) *quic.Transport {
	transport := &quic.Transport{Conn: socket.New(r.conns[a])}
	r.t.Cleanup(func() { transport.Close() })
	return transport
}

// dial opens a session, and sends an empty whole report. If it is refused, the actor has no Session.
func (r *rig) dial(transport *quic.Transport, id *pki.Identity, to net.Addr, onFrame func(*flood.Frame)) actor {
	ctx, cancel := context.WithTimeout(r.t.Context(), 10*time.Second)
	defer cancel()
	a, established := actor{ended: make(chan session.End, 1)}, make(chan *session.Session, 1)
	conn, err := transport.Dial(ctx, to, id.TLS(pki.Policy{ALPN: session.ALPN}), quicnet.Config())
	if err != nil {
		a.ended <- session.Describe(err)
		return a
	}
	if r.beforeHellos != nil {
		r.beforeHellos()
	}
	go func() {
		defer close(established)
		a.ended <- session.Run(conn, session.Config{
			Interval: 300 * time.Millisecond, Multiplier: 3,
			Graph: func() region.Version { return region.Version{Sequence: 1} },
			Wait:  func() {}, Behind: func(region.Version) {}, Starved: func(time.Duration) {},
			Probe:       func(*probepb.Probe) {},
			Established: func(s *session.Session) { established <- s },
			Frame:       func(_ *session.Session, f *flood.Frame) { onFrame(f) },
		})
	}()
	s := <-established
	if s != nil {
		s.Send(session.Encode(&flood.Frame{Sequence: 1, Whole: true}))
	}
	return actor{s, a.ended}
}

// play joins a real node as one of its neighbours.
func (r *rig) play(a region.ASN, n *Node) actor {
	return r.dial(r.transport(a), r.identity(a), n.Addr(), func(*flood.Frame) {})
}

func linksDown(links ...region.Link) session.Encoded {
	return session.Encode(&flood.Frame{Sequence: 1, LinkDown: links})
}

func manyLinks(count int) []region.Link {
	links := make([]region.Link, count)
	for i := range links {
		links[i] = region.Link{A: 100_000, B: region.ASN(100_001 + i)}
	}
	return links
}
