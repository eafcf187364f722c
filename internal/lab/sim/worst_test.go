package sim

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dtia-routing/dtia/internal/dev/testinput"
	"github.com/dtia-routing/dtia/internal/graph/topogen"
	"github.com/dtia-routing/dtia/region"
)

// publishNext publishes g after the first graph, stops the ASes that it drops and starts those that it adds.
func publishNext(tb testing.TB, s *Sim, g *region.Graph) {
	header := g.Header()
	header.Sequence = sequence(s.first) + 1
	err := s.Publish(tb.Context(), must(g.WithHeader(header)))
	for _, a := range s.first.ASNs() {
		if !g.Has(a) {
			err = errors.Join(err, s.Crash(tb.Context(), a))
		}
	}
	for _, a := range g.ASNs() {
		if !s.first.Has(a) {
			err = errors.Join(err, s.Start(tb.Context(), a, true))
		}
	}
	if err != nil {
		tb.Fatal(err)
	}
	settle(tb, s)
}

func TestANewGraphTakesNoPackets(t *testing.T) {
	for seed := range uint64(10) {
		rng := rand.New(rand.NewPCG(seed, 0))
		old := must(topogen.Internet(rng, 60, 0))
		arcs := slices.DeleteFunc(slices.Collect(old.Arcs()), func(region.Arc) bool { return rng.IntN(5) == 0 })
		arcs = append(arcs, region.Arc{From: old.ASN(0), To: 64999, Rel: region.P2C})
		s := must(New(old, Options{Seed: seed}))
		publishNext(t, s, must(region.New(old.Header(), arcs)))
		if s.stats.Packets != 0 {
			t.Errorf("seed %d: %d packets, although nothing has failed", seed, s.stats.Packets)
		}
	}
}

func BenchmarkPublishAYearLater(b *testing.B) {
	old := must(region.ReadFile(testinput.Shared(b, "data/as-rel/20140101.as-rel.txt.gz")))
	next := must(region.ReadFile(testinput.Shared(b, "data/as-rel/20150101.as-rel.txt")))
	for b.Loop() {
		s := must(New(old, Options{Seed: 1}))
		publishNext(b, s, next)
		b.ReportMetric(float64(s.stats.Packets), "packets")
	}
}

// BenchmarkShapes fails the link to a stub, which every AS loses, in graphs far deeper or more clustered than the
// Internet. Each member of a cluster has a stub, and all have the same provider.
func BenchmarkShapes(b *testing.B) {
	for _, shape := range []struct {
		name   string
		sizes  []region.ASN
		rel    region.Rel
		linked func(a, b, size region.ASN) bool
	}{
		{"chain", []region.ASN{300, 3000}, region.P2C, func(a, b, _ region.ASN) bool { return b == a+1 }},
		{"ring", []region.ASN{30, 300}, region.P2PAtt, func(a, b, size region.ASN) bool { return (b-a)%(size-2) == 1 }},
		{"mesh", []region.ASN{30, 146}, region.P2PAtt, func(_, _, _ region.ASN) bool { return true }},
	} {
		for _, size := range shape.sizes {
			var arcs []region.Arc
			for a := region.ASN(1); a <= size; a++ {
				for b := a + 1; b <= size; b++ {
					if shape.linked(a, b, size) {
						arcs = append(arcs, region.Arc{From: a, To: b, Rel: shape.rel})
					}
				}
				if shape.rel.Lateral() {
					arcs = append(arcs, region.Arc{From: 10000, To: a, Rel: region.P2C},
						region.Arc{From: a, To: 20000 + a, Rel: region.P2C})
				}
			}
			g := must(region.New(region.Header{AnnounceStubs: true}, arcs))
			b.Run(fmt.Sprint(shape.name, uint32(size)), func(b *testing.B) { benchmarkLastStub(b, g) })
		}
	}
}

func benchmarkLastStub(b *testing.B, g *region.Graph) {
	stub, packets := region.Index(g.Len()-1), 0
	for b.Loop() {
		s := must(New(g, Options{Seed: 1}))
		cut(b, s, g.ASN(stub), g.ASN(g.Heads(stub, region.C2P)[0]))
		settle(b, s)
		packets += s.stats.Packets
	}
	b.ReportMetric(float64(packets/b.N), "packets")
	b.ReportMetric(float64(b.Elapsed())/float64(packets), "ns/packet")
}
