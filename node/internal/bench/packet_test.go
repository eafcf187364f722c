package bench

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// packet is a link that a neighbour announces down.
type packet struct {
	from region.ASN
	link region.Link
}

// reported returns what a neighbour of x tells it when it knows of these failures.
func reported(g *region.Graph, x, neighbor region.ASN, down []region.Link) []region.Link {
	rel, _ := g.Rel(x, neighbor)
	direction, _ := pathset.Up.Next(rel)
	r := must(pathset.NewReporter(g, neighbor))
	r.Update(pathset.View{Down: down})
	return r.Report(direction)
}

// samplePackets returns packets that x does get when one link fails, each about
// another link. A link lies below the neighbour, or anywhere if that is a provider.
func samplePackets(rng *rand.Rand, g *region.Graph, x region.ASN, count int) []packet {
	pick := func(from []region.Index) region.Index { return from[rng.IntN(len(from))] }
	transit := must(g.Hierarchy()).Order()
	var neighbors []region.Index
	for n := range g.Neighbors(index(g, x)) {
		if len(g.Heads(n, region.P2C)) > 0 {
			neighbors = append(neighbors, n)
		}
	}
	var packets []packet
	for seen := map[region.Link]bool{}; len(packets) < count; {
		from := pick(neighbors)
		tail := from
		if rel, _ := g.Rel(x, g.ASN(from)); rel == region.C2P {
			tail = pick(transit)
		}
		head := pick(g.Heads(tail, region.P2C))
		for rng.IntN(2) == 0 && len(g.Heads(head, region.P2C)) > 0 {
			tail, head = head, pick(g.Heads(head, region.P2C))
		}
		l := region.NewLink(g.ASN(tail), g.ASN(head))
		if !seen[l] && !l.Has(x) && !g.Quiet(l) && len(reported(g, x, g.ASN(from), []region.Link{l})) > 0 {
			seen[l], packets = true, append(packets, packet{g.ASN(from), l})
		}
	}
	return packets
}

// packetsAfter returns all that x is told when some links have failed.
func packetsAfter(g *region.Graph, x region.ASN, down []region.Link) []packet {
	var packets []packet
	for n := range g.Neighbors(index(g, x)) {
		if len(g.Heads(n, region.P2C)) > 0 {
			for _, l := range reported(g, x, g.ASN(n), down) {
				packets = append(packets, packet{g.ASN(n), l})
			}
		}
	}
	return packets
}

// receiver does with control packets what a node does: new reports, then a new table.
type receiver struct {
	machine *flood.Machine
	table   *pathset.Table
}

func newReceiver(g *region.Graph, x region.ASN) *receiver {
	return &receiver{must(flood.NewEstablished(g, x)), must(pathset.Compute(g, x, pathset.View{}))}
}

func (r *receiver) take(tb testing.TB, down bool, packets ...packet) {
	for _, p := range packets {
		f := &flood.Frame{LinkUp: []region.Link{p.link}}
		if down {
			f.LinkDown, f.LinkUp = f.LinkUp, nil
		}
		if err := r.machine.Receive(p.from, f); err != nil {
			tb.Fatal(err)
		}
	}
	r.machine.Flush()
	r.table = r.table.Update(r.machine.View())
}

const sampledPackets = 200

// benchmarkPackets times the link-down and the link-up of each sampled packet, at an AS that has had others before.
func benchmarkPackets(b *testing.B, g *region.Graph, x region.ASN, before []packet) {
	r := newReceiver(g, x)
	r.take(b, true, before...)
	packets := slices.DeleteFunc(samplePackets(seeded(), g, x, sampledPackets), func(p packet) bool {
		return slices.Contains(before, p)
	})
	// Each packet counts with the median of its runs, so that the worst is not just the unluckiest.
	runs := make([][]time.Duration, 2*len(packets))
	for b.Loop() {
		for range 3 {
			for i := range runs {
				runs[i] = append(runs[i], timed(1, func() { r.take(b, i%2 == 0, packets[i/2]) }))
			}
		}
	}
	var times []time.Duration
	for _, each := range runs {
		times = append(times, quantile(each, 0.5))
	}
	full := timed(9, func() { newReceiver(g, x).take(b, true, before...) })
	b.ReportMetric(float64(quantile(times, 0.5)), "ns/op")
	b.ReportMetric(ratio(quantile(times, 0.5), oneSearch(g, x)), "searches")
	b.ReportMetric(ratio(quantile(times, 1), full), "worst/full")
	b.ReportMetric(float64(len(before)), "held")
}

func BenchmarkControlPacket(b *testing.B) {
	w, rng := world(b), seeded()
	arcs := slices.Collect(w.g.Arcs())
	var down []region.Link
	for _, at := range rng.Perm(len(arcs))[:1000] {
		if l := arcs[at].Link(); !w.g.Quiet(l) {
			down = append(down, l)
		}
	}
	for _, x := range w.all() {
		b.Run(x.String(), func(b *testing.B) {
			b.Run("alone", func(b *testing.B) { benchmarkPackets(b, w.g, x, nil) })
			// Most failures anywhere in the region never reach x.
			b.Run("1000-down", func(b *testing.B) { benchmarkPackets(b, w.g, x, packetsAfter(w.g, x, down)) })
			b.Run("1000-known", func(b *testing.B) { benchmarkPackets(b, w.g, x, samplePackets(rng, w.g, x, 1000)) })
		})
	}
}

// BenchmarkBurst takes 100 packets in one batch, and compares that with one batch each.
func BenchmarkBurst(b *testing.B) {
	w := world(b)
	r, packets := newReceiver(w.g, w.carrier), samplePackets(seeded(), w.g, w.carrier, 100)
	for b.Loop() {
		r.take(b, true, packets...)
		r.take(b, false, packets...)
	}
	singly := timed(5, func() {
		for _, down := range []bool{true, false} {
			for _, p := range packets {
				r.take(b, down, p)
			}
		}
	})
	b.ReportMetric(ratio(singly, perOp(b)), "x-faster")
}
