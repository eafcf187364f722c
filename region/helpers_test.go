package region_test

import (
	"bytes"
	"crypto/ed25519"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/internal/graph/topogen"
	"github.com/dtia-routing/dtia/region"
)

var (
	privateKey = ed25519.NewKeyFromSeed(bytes.Repeat([]byte{1}, ed25519.SeedSize))
	publicKey  = privateKey.Public().(ed25519.PublicKey)
	otherKey   = ed25519.NewKeyFromSeed(bytes.Repeat([]byte{2}, ed25519.SeedSize))
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func parse(text string, opts ...region.ReadOption) (*region.Graph, error) {
	return region.Read(strings.NewReader(text), "g.txt", opts...)
}

func sign(tb testing.TB, g *region.Graph, sequence uint64) *region.Signed {
	tb.Helper()
	h := g.Header()
	h.Region, h.Sequence = "test", sequence
	s, err := region.Sign(must(g.WithHeader(h)), privateKey)
	if err != nil {
		tb.Fatal(err)
	}
	return s
}

// describe says all that a graph holds, by way of its accessors only.
func describe(g *region.Graph) string {
	return fmt.Sprintf("%+v %v %v", g.Header(), g.ASNs(), slices.Collect(g.Arcs()))
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("error %v, want one with %q", err, part)
		}
	}
}

// randomGraph has no cycle, AS numbers from 1 to the highest, and a full header.
func randomGraph(rng *rand.Rand) *region.Graph {
	shape := topogen.Random(rng, 2+rng.IntN(20))
	pool := []region.ASN{1<<32 - 1, 1 << 31, 65536}
	for a := range region.ASN(25) {
		pool = append(pool, 1+a*a*a)
	}
	rng.Shuffle(len(pool), func(i, j int) { pool[i], pool[j] = pool[j], pool[i] })
	var arcs []region.Arc
	for a := range shape.Arcs() {
		arcs = append(arcs, region.Arc{From: pool[a.From], To: pool[a.To], Rel: a.Rel})
	}
	ases := pool[1 : shape.Len()+2]
	h := region.Header{Tier1: ases[:rng.IntN(3)], AnnounceStubs: rng.IntN(2) == 0, Endpoints: map[region.ASN]string{}}
	for _, a := range ases[:rng.IntN(len(ases))] {
		h.Endpoints[a] = fmt.Sprintf("[::1]:%d", 1+rng.IntN(2))
	}
	return must(region.New(h, arcs, ases...))
}

// randomArcs labels some pairs of ASes at random, so cycles are common.
func randomArcs(rng *rand.Rand, ases int) []region.Arc {
	var arcs []region.Arc
	for a := range region.ASN(ases) {
		for b := range a {
			if rng.IntN(ases) < 3 {
				arcs = append(arcs, region.Arc{From: a + 1, To: b + 1, Rel: region.Rel(rng.IntN(5))})
			}
		}
	}
	rng.Shuffle(len(arcs), func(i, j int) { arcs[i], arcs[j] = arcs[j], arcs[i] })
	return arcs
}
