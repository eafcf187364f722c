package dataplane

import (
	"math/rand/v2"
	"slices"

	"github.com/dtia-routing/dtia/internal/route/forward"
	"github.com/dtia-routing/dtia/internal/route/ippacket"
	"github.com/dtia-routing/dtia/internal/route/replay"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// originate looks a packet's address up, numbers it and sends it on its way.
func (b *batch) originate(ip []byte, state pathset.State) {
	parsed, ok := ippacket.Parse(ip)
	switch {
	case !ok || len(ip) > MaxMTU:
		b.note(Malformed, nil, ip)
		return
	case !parsed.To.IsGlobalUnicast():
		return // The host's talk to its own link, such as router solicitations.
	case !b.ready():
		b.refuseAtSource(NotReady, ip, state)
		return
	case b.undelivered.has(b.now, addressKey(parsed.To, state, b.changes)):
		b.refuseAtSource(NoPath, ip, state)
		return
	}
	var to region.ASN
	if _, origins, found := b.view.Prefixes.Lookup(parsed.To); found {
		to = b.cache.Nearest(b.view.Table, origins, state)
	}
	if to == b.config.Self.AS && state == pathset.Up {
		// The host has no place for the address, and would only send the packet here again.
		b.refuseAtSource(NoPath, ip, state)
		return
	}
	b.router.Begin(&b.packet, to, parsed.Flow()&forward.FlowMask, state)
	b.packet.Boot, b.packet.Number = b.config.Boot, b.nextNumber(to)
	b.forward(ip, Sent, false)
}

// nextNumber numbers a packet. Each destination's numbers begin at random: a node that
// could guess them could use them first, and have the true packets dropped as duplicates.
func (p *Plane) nextNumber(to region.ASN) uint64 {
	p.numbersMu.Lock()
	defer p.numbersMu.Unlock()
	last, ok := p.numbers[to]
	if !ok {
		last = rand.Uint64() >> 1 // It leaves room, so that numbers never wrap round.
	}
	p.numbers[to] = last + 1
	return last + 1
}

// receive takes in a packet from a link. A transient one lasts only until the next.
func (b *batch) receive(data []byte, from forward.Presence, transient bool) {
	p := &b.packet
	ip, err := p.Decode(data, b.router.Region)
	switch {
	case err != nil || len(ip) > MaxMTU:
		b.note(Malformed, nil, nil)
	case !b.ready():
		// The neighbour may have another way.
		b.giveBack(ip, from)
	case b.router.Check(p, from) != nil:
		b.note(Malformed, &p.Header, ip)
	case p.Returning && p.Path[len(p.Path)-1].Tag != b.tagger.tag(p, from.AS, ip, &b.block):
		b.note(ForgedReturn, &p.Header, ip)
	default:
		if p.Returning {
			b.returners.add(b.now, returnerKey(p.To, from.AS))
		}
		if b.router.Receive(p, from) {
			b.forward(ip, Forwarded, transient)
		} else {
			b.sendBack(ip)
		}
	}
}

// giveBack returns a packet that this node cannot even look at.
func (b *batch) giveBack(ip []byte, from forward.Presence) {
	p := &b.packet
	if p.Returning || p.Last() != from || p.Steps >= forward.MaxSteps {
		b.note(NotReady, &p.Header, ip)
		return
	}
	p.Returning = true
	p.Steps++
	b.sendBack(ip)
}

// replay forwards a packet from the store of a link that has closed.
func (b *batch) replay(data []byte) {
	p := &b.packet
	ip, err := p.Decode(data, b.router.Region)
	if err != nil || !b.ready() {
		b.note(NotReady, nil, ip)
		return
	}
	b.note(Replayed, &p.Header, ip)
	if p.Returning {
		b.sendBack(ip)
	} else {
		b.forward(ip, Forwarded, true)
	}
}

// forward acts on the packet in hand, whose path ends here. If it goes on, it counts as onward.
func (b *batch) forward(ip []byte, onward Counter, transient bool) {
	p := &b.packet
	if b.view.Exits != nil {
		parsed, _ := ippacket.Parse(ip)
		if !parsed.To.IsGlobalUnicast() {
			b.note(Malformed, &p.Header, ip)
			return
		}
		match, _, _ := b.view.Prefixes.Lookup(parsed.To)
		p.Address, p.MatchBits = parsed.To, max(0, match.Bits())
	}
	for {
		switch action, next := b.router.Decide(p, &b.cache); {
		case action == forward.Deliver:
			b.deliver(ip, transient)
		case action == forward.Exit:
			b.exit(ip, next.AS)
		case action == forward.NoPath:
			b.noPath(ip)
		case action == forward.Expired:
			b.refuse(TooManySteps, ip, ippacket.TimeExceeded)
		case p.Returning:
			b.sendBack(ip)
		default:
			p.Path[len(p.Path)-1].Tag = b.tagger.tag(p, next.AS, ip, &b.block)
			if !b.encode(ip) {
				return
			}
			if !b.toLink(next, ip) {
				continue // The link has closed this moment, and is no longer live.
			}
			b.noteEvent(Event{Kind: onward, Next: next, Header: &p.Header, IP: ip})
		}
		return
	}
}

// sendBack sends a packet that has been turned round to the end of its path.
func (b *batch) sendBack(ip []byte) {
	switch p := &b.packet; {
	case !b.encode(ip):
	case b.toLink(p.Last(), ip):
		b.noteEvent(Event{Kind: Returned, Next: p.Last(), Header: &p.Header, IP: ip})
	default:
		b.refuse(NoWayBack, ip, ippacket.Unreachable)
	}
}

func (b *batch) encode(ip []byte) (fits bool) {
	b.encoded, fits = b.packet.Append(b.encoded[:0])
	if !fits {
		b.refuse(HeaderFull, ip, ippacket.TimeExceeded)
	}
	return fits
}

func (b *batch) deliver(ip []byte, transient bool) {
	parsed, ok := ippacket.Parse(ip)
	_, origins, _ := b.view.Prefixes.Lookup(parsed.To)
	switch {
	case !ok:
		b.note(Malformed, &b.packet.Header, ip)
	case !slices.Contains(origins, b.config.Self.AS) || !parsed.To.IsGlobalUnicast():
		b.refuse(ForeignAddress, ip, ippacket.Prohibited)
	case b.isNew(ip):
		b.note(Delivered, &b.packet.Header, ip)
		b.toHost(ip, transient)
	}
}

func (b *batch) exit(ip []byte, neighbor region.ASN) {
	switch {
	case !b.isNew(ip):
	case b.config.Host.Exit(neighbor, ip):
		b.note(Exited, &b.packet.Header, ip)
	default:
		b.note(HostRefused, &b.packet.Header, ip)
	}
}

// isNew reports whether the packet in hand is here for the first time, and drops it if not.
func (b *batch) isNew(ip []byte) bool {
	p := &b.packet
	b.duplicatesMu.Lock()
	seen := b.duplicates.Seen(replay.Stream{From: p.Path[0].AS, To: p.To, Boot: p.Boot}, p.Number)
	b.duplicatesMu.Unlock()
	if seen {
		b.note(Duplicate, &p.Header, ip)
	}
	return !seen
}
