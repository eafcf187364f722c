package dataplane

import (
	"slices"
	"testing"

	"github.com/dtia-routing/dtia/internal/route/forward"
	"github.com/dtia-routing/dtia/internal/route/replay"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// X has the providers P and Q, the peer E and the customer C. D is below both providers.
const middle = "P>X Q>X X=E X>C P>D Q>R R>D"

// inject has the first node of a link send whatever it likes.
func (r *rig) inject(link string, p *forward.Packet, ip []byte) {
	header, _ := p.Append(nil)
	l := r.wires[link].link
	l.add(r.now, header, ip)
	l.flush()
	r.run()
}

func packetTo(to region.ASN, path ...forward.Hop) *forward.Packet {
	return &forward.Packet{Header: forward.Header{To: to, Regions: []string{"r"}, Path: path, Steps: len(path) - 1}}
}

func TestANeighborGetsNoValley(t *testing.T) {
	for _, from := range []region.ASN{'P', 'E'} {
		r, link := newRig(t, middle), string(rune(from))+"X"
		ip := udp(address(from), address('R'), 10)
		// It claims to be ascending. X returns the packet, which the rig's honest plane never sent.
		r.inject(link, packetTo('R', forward.Hop{AS: from, State: pathset.Up}), ip)
		r.want("forged_return")
		// It claims to be X's customer.
		r.inject(link, packetTo('R', forward.Hop{AS: 'C'}), ip)
		r.want("malformed")
		// It claims to return a packet of that customer's, or of X's own.
		for _, path := range [][]forward.Hop{{{AS: 'C'}, {AS: 'X'}}, {{AS: 'X'}}} {
			p := packetTo('R', path...)
			p.Returning = true
			r.inject(link, p, ip)
			r.want("forged_return")
		}
		if sent := r.wires["XQ"].sent; len(sent) > 0 {
			t.Errorf("X has sent %d datagrams up for %c", len(sent), from)
		}
	}
}

func TestAReturnIsGoodOnlyForThePacketThatWasSent(t *testing.T) {
	for name, c := range map[string]struct {
		link   string
		change func(p *forward.Packet, ip []byte)
		want   string
	}{
		"unchanged":         {"PX", func(*forward.Packet, []byte) {}, "delivered CXQRD"},
		"other payload":     {"PX", func(_ *forward.Packet, ip []byte) { ip[len(ip)-1]++ }, "forged_return"},
		"other destination": {"PX", func(p *forward.Packet, _ []byte) { p.To = 'R' }, "forged_return"},
		"other number":      {"PX", func(p *forward.Packet, _ []byte) { p.Number++ }, "forged_return"},
		"other state":       {"PX", func(p *forward.Packet, _ []byte) { p.Path[1].State++ }, "forged_return"},
		"other neighbour":   {"EX", func(*forward.Packet, []byte) {}, "forged_return"},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, middle)
			r.wires["XP"].cut = true
			r.send('C', 'D')
			var p forward.Packet
			ip := must(p.Decode(must(new(replay.Receiver).Receive(r.wires["XP"].sent[0])), "r"))
			p.Returning = true
			c.change(&p, ip)
			r.inject(c.link, &p, ip)
			r.want(c.want)
		})
	}
}

func TestANodeOffThePathCannotHavePacketsDroppedAsDuplicates(t *testing.T) {
	r := newRig(t, middle)
	// Q knows X's boot id and a number of X's, from a packet for itself.
	r.send('X', 'Q')
	var seen forward.Packet
	must(seen.Decode(must(new(replay.Receiver).Receive(r.wires["XQ"].sent[0])), "r"))
	for _, number := range []uint64{1, 2, seen.Number, seen.Number + 1} {
		p := packetTo('D', forward.Hop{AS: 'X'}, forward.Hop{AS: 'Q'})
		p.Boot, p.Number = seen.Boot, number
		r.inject("QR", p, udp(address('X'), address('D'), 10))
	}
	r.log = nil
	r.send('X', 'D')
	r.want("delivered XPD")
}

func TestTheHostGetsOnlyItsOwnPrefixes(t *testing.T) {
	r := newRig(t, middle)
	r.inject("PX", packetTo('X', forward.Hop{AS: 'P'}), udp(address('P'), address('Q'), 10))
	r.want("foreign_address", "delivered XP")
	r.inject("PX", packetTo('X', forward.Hop{AS: 'P'}), []byte("no IP packet"))
	r.want("malformed")
	if got := r.nodes['X'].received; len(got) > 0 {
		t.Errorf("the host got %q", got)
	}
}

func TestStepsAndHeadersAreLimited(t *testing.T) {
	r := newRig(t, middle)
	ip := udp(address('C'), address('D'), 10)
	p := packetTo('D', forward.Hop{AS: 'C'})
	p.Steps = forward.MaxSteps - 1
	r.inject("CX", p, ip)
	r.want("too_many_steps", "delivered XC")
	p.Steps, p.TriedUp = 0, make([]region.ASN, 245)
	r.inject("CX", p, ip)
	r.want("header_full", "delivered XC")
}

// Whatever a provider sends, X does not fail, carries nothing up, and sends on only what can be read.
func FuzzReceive(f *testing.F) {
	detoured := packetTo('C', forward.Hop{AS: 'D'}, forward.Hop{AS: 'P'})
	detoured.Regions, detoured.TriedUp = []string{"r", "far"}, []region.ASN{'Q'}
	detoured.Returns, detoured.Failures = []forward.Return{{By: 'R'}}, []forward.Failure{{Link: region.NewLink(1, 2)}}
	for _, p := range []*forward.Packet{packetTo('X', forward.Hop{AS: 'P'}), detoured} {
		header, _ := p.Append(nil)
		f.Add(slices.Concat(header, udp(address('P'), address(p.To), 4)))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if len(data) == 0 || len(data) > replay.MaxPacket {
			return
		}
		r := newRig(t, middle)
		for _, n := range r.nodes {
			n.icmp.SetBurst(0) // An ICMP error is a packet of the node's own, and may go anywhere.
		}
		l := r.wires["PX"].link
		l.add(r.now, data, nil)
		l.flush()
		r.run()
		if len(r.wires["XQ"].sent)+len(r.wires["XE"].sent) > 0 {
			t.Fatal("X carried a valley")
		}
		var p, again forward.Packet
		if _, err := p.Decode(data, "r"); err == nil {
			header, fits := p.Append(nil)
			if rest, err := again.Decode(header, "r"); !fits || err != nil || len(rest) > 0 {
				t.Fatalf("%+v does not read back: %v", p, err)
			}
		}
	})
}
