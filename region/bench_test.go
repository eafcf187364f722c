package region_test

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/dtia-routing/dtia/internal/dev/testinput"
	"github.com/dtia-routing/dtia/internal/graph/topogen"
	"github.com/dtia-routing/dtia/internal/text/textfile"
	"github.com/dtia-routing/dtia/region"
)

// BenchmarkWorld loads CAIDA's file as published, but unpacked.
func BenchmarkWorld(b *testing.B) {
	benchmarkLoad(b, []byte(must(textfile.ReadText(testinput.Shared(b, "data/as-rel/"+worldFile), region.MaxTextSize))))
}

// BenchmarkGenerated loads graphs of a tenth of, once and ten times the world's size.
func BenchmarkGenerated(b *testing.B) {
	for _, size := range []struct {
		name string
		ases int
	}{{"tenth", 7_933}, {"world", 79_327}, {"tenfold", 793_270}} {
		b.Run(size.name, func(b *testing.B) {
			var text bytes.Buffer
			if err := must(topogen.Internet(rand.New(rand.NewPCG(1, 1)), size.ases, 0)).WriteText(&text); err != nil {
				b.Fatal(err)
			}
			benchmarkLoad(b, text.Bytes())
		})
	}
}

func benchmarkLoad(b *testing.B, text []byte) {
	old := sign(b, must(region.Read(bytes.NewReader(text), "text")), 1)
	next := sign(b, old.Graph().Subgraph(func(i region.Index) bool { return i%100 != 99 }), 2)
	delta := next.DeltaFrom(old)
	run := func(name string, size int, work func()) {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				work()
			}
			b.ReportMetric(float64(size), "size-B")
		})
	}
	run("text", len(text), func() { must(region.Read(bytes.NewReader(text), "text")) })
	run("verify", len(old.Bytes()), func() { must(region.Verify(old.Bytes(), publicKey)) })
	run("sign", len(old.Bytes()), func() { must(region.Sign(old.Graph(), privateKey)) })
	run("apply-delta", len(delta), func() { must(old.ApplyDelta(delta, publicKey)) })
}
