package dataplane

import (
	"github.com/dtia-routing/dtia/internal/route/forward"
	"github.com/dtia-routing/dtia/internal/route/ippacket"
	"github.com/dtia-routing/dtia/pathset"
)

func (b *batch) note(kind Counter, header *forward.Header, ip []byte) {
	b.noteEvent(Event{Kind: kind, Header: header, IP: ip})
}

func (b *batch) noteEvent(e Event) {
	b.counts[e.Kind]++
	if b.config.Tracer != nil {
		e.At = b.config.Self
		b.config.Tracer.Trace(e)
	}
}

// noPath drops the packet in hand, which is at its source and has no way left.
func (b *batch) noPath(ip []byte) {
	p := &b.packet
	state := p.Path[0].State
	if parsed, _ := ippacket.Parse(ip); p.Steps > 0 {
		b.undelivered.add(b.now, addressKey(parsed.To, state, b.changes))
	}
	b.refuseAtSource(NoPath, ip, state)
}

// refuseAtSource drops a packet that had entered here in the given state, and tells its sender.
func (b *batch) refuseAtSource(reason Counter, ip []byte, state pathset.State) {
	b.note(reason, nil, ip)
	switch answer := b.answer(ip, ippacket.Unreachable); {
	case answer == nil:
	case state == pathset.Up:
		b.toHost(answer, false)
	default:
		b.originate(answer, pathset.Up)
	}
}

// refuse drops the packet in hand, and tells its sender. That puts another packet in hand.
func (b *batch) refuse(reason Counter, ip []byte, fault ippacket.Fault) {
	p := &b.packet
	b.note(reason, &p.Header, ip)
	switch answer := b.answer(ip, fault); {
	case answer == nil:
	case len(p.Path) == 1 && !p.Returning && p.Path[0].State == pathset.Up:
		b.toHost(answer, false)
	default:
		b.originate(answer, pathset.Up)
	}
}

// answer returns the ICMP error about a packet, or nil if there is to be none.
func (b *batch) answer(ip []byte, fault ippacket.Fault) []byte {
	parsed, ok := ippacket.Parse(ip)
	if !ok || !parsed.MayAnswer() || !b.icmp.AllowN(b.now, 1) {
		return nil
	}
	b.counts[ICMPErrors]++
	return parsed.Answer(ip, fault)
}
