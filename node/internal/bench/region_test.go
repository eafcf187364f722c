package bench

import (
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/node"
	"github.com/dtia-routing/dtia/region"
)

// liveRegion is a graph in which some ASes have a certificate and a socket on loopback.
type liveRegion struct {
	b     *testing.B
	g     *region.Graph
	keys  pki.Dir
	conns map[region.ASN]net.PacketConn
}

func newLiveRegion(b *testing.B, g *region.Graph, active []region.ASN) *liveRegion {
	r := &liveRegion{b: b, keys: pki.Dir(b.TempDir()), conns: map[region.ASN]net.PacketConn{}}
	check(b, r.keys.Init("bench"))
	authority := must(r.keys.Authority())
	h := region.Header{Region: "bench", Sequence: 1, AnnounceStubs: true, Endpoints: map[region.ASN]string{}}
	for _, a := range active {
		check(b, authority.Ensure(pki.Node, a))
		conn := must(net.ListenPacket("udp", "127.0.0.1:0"))
		b.Cleanup(func() { conn.Close() })
		r.conns[a], h.Endpoints[a] = conn, conn.LocalAddr().String()
	}
	r.g = must(g.WithHeader(h))
	return r
}

// signed writes the graph under a sequence, and returns the path.
func (r *liveRegion) signed(sequence uint64) string {
	h, path := r.g.Header(), filepath.Join(r.b.TempDir(), "graph.signed")
	h.Sequence = sequence
	check(r.b, os.WriteFile(path, must(region.Sign(must(r.g.WithHeader(h)), must(r.keys.SigningKey()))).Bytes(), 0o600))
	return path
}

func (r *liveRegion) config(a region.ASN, graph string) node.Config {
	return node.Config{
		ASN: a, Keys: string(r.keys), StateDir: r.b.TempDir(), Documents: []string{graph},
		Conn: r.conns[a], Logger: slog.New(slog.DiscardHandler),
	}
}

func (r *liveRegion) start(config node.Config) *node.Node {
	n := must(node.Start(config))
	r.b.Cleanup(func() { check(r.b, n.Close()) })
	return n
}

func await(b *testing.B, what string, holds func() bool) {
	b.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !holds(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			b.Fatalf("waited in vain for %s", what)
		}
	}
}
