// The race detector empties pools at random, and so causes allocations.

//go:build !race

package dataplane

import (
	"testing"

	"github.com/dtia-routing/dtia/internal/route/forward"
	"github.com/dtia-routing/dtia/internal/route/replay"
	"github.com/dtia-routing/dtia/region"
)

// idleWire takes datagrams and does nothing.
type idleWire struct{}

func (idleWire) SendTraffic([][]byte) {}
func (idleWire) MaxPayload() int      { return 1440 }
func (idleWire) AckLater()            {}

const transitBatch = 32

// transit returns a function that has X take a batch of full packets from C, and their acknowledgement from next.
func transit(tb testing.TB, links string, next region.ASN, p *forward.Packet) (*Plane, func()) {
	r := newRig(tb, links)
	x := r.nodes['X'].Plane
	x.config.Tracer = nil
	in, out := r.wires["XC"].link, r.wires["X"+string(rune(next))].link
	in.wire, out.wire = idleWire{}, idleWire{}
	header, _ := p.Append(nil)
	var sender replay.Sender
	for range transitBatch {
		sender.Add(header, udp(address('C'), address(p.To), 1312), 1440, 0)
	}
	datagrams, ack := sender.Unsent(), make([][]byte, 1)
	return x, func() {
		in.Receive(r.now, datagrams)
		ack[0] = replay.AppendAck(ack[0][:0], out.sender.Latest())
		out.Receive(r.now, ack)
	}
}

type farBorder struct{ forward.Borders }

func (farBorder) Home(region.ASN) (string, bool)           { return "far", true }
func (farBorder) Link(forward.Presence) (region.Rel, bool) { return 0, false }

func TestATransitPacketTakesNoAllocation(t *testing.T) {
	detoured, foreign := packetTo('D', forward.Hop{AS: 'C'}), packetTo('Z', forward.Hop{AS: 'C'})
	detoured.Failures = []forward.Failure{{Link: region.NewLink('Q', 'R')}}
	foreign.Regions = []string{"r", "far"}
	for name, c := range map[string]struct {
		links string
		p     *forward.Packet
	}{
		"plain":           {middle, packetTo('D', forward.Hop{AS: 'C'})},
		"after a failure": {middle, detoured},
		"to a sibling":    {"X>C X+P P>D", packetTo('D', forward.Hop{AS: 'C'})},
		"to a region":     {"X>C P>X", foreign},
	} {
		x, pass := transit(t, c.links, 'P', c.p)
		view := *x.view.Load()
		view.Borders = farBorder{}
		x.SetView(view)
		allocations := testing.AllocsPerRun(100, pass)
		if allocations > 0 || x.Counts()[Forwarded] != 101*transitBatch || x.Kept() > 0 {
			t.Errorf("%s: %v allocations for a batch, counts %v", name, allocations, x.Counts())
		}
	}
}

func BenchmarkTransit(b *testing.B) {
	_, pass := transit(b, middle, 'P', packetTo('D', forward.Hop{AS: 'C'}))
	b.ReportAllocs()
	for b.Loop() {
		pass()
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*transitBatch), "ns/packet")
}
