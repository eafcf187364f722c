package forward

import (
	"encoding/binary"
	"math"
	"unique"

	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// An IP packet travels behind this header. Numbers are big-endian, and the
// figures are bytes. Each list stands behind a count of one byte.
//
//	flags 1, steps 2, destination 4, flow 2, boot 8, number 8
//	if flagRegions: the names of the two regions, each a list of bytes
//	path: AS 4, side<<2|state 1, tag 4
//	if flagDetours:
//	    returns: position 1, AS 4
//	    failures: side 1, AS 4, AS 4
//	    tried up: AS 4
//	    tried across: AS 4
const (
	flagReturning = 1 << iota
	flagAnyRoute
	flagRegions
	flagDetours
	flagsKnown = 1<<iota - 1
)

// MaxHeader bounds the encoded header of an IP packet. No list that fits it outgrows its count.
const MaxHeader = 1024

// FlowMask covers the bits of a flow that an IP packet's header keeps.
const FlowMask = math.MaxUint16

var be = binary.BigEndian

// Append appends the encoded header. It reports false if that is longer than MaxHeader.
func (p *Packet) Append(b []byte) ([]byte, bool) {
	start := len(b)
	foreign := len(p.Regions) > 1
	detours := len(p.Returns)+len(p.Failures)+len(p.TriedUp)+len(p.TriedAcross) > 0
	b = append(b, flag(p.Returning, flagReturning)|flag(p.AnyRoute, flagAnyRoute)|
		flag(foreign, flagRegions)|flag(detours, flagDetours))
	b = be.AppendUint16(b, uint16(p.Steps))
	b = be.AppendUint32(b, uint32(p.To))
	b = be.AppendUint16(b, uint16(p.Flow))
	b = be.AppendUint64(be.AppendUint64(b, p.Boot), p.Number)
	if foreign {
		for _, name := range p.Regions {
			b = append(append(b, byte(len(name))), name...)
		}
	}
	b = append(b, byte(len(p.Path)))
	for _, h := range p.Path {
		b = be.AppendUint32(append(be.AppendUint32(b, uint32(h.AS)), byte(h.Side<<2)|byte(h.State)), h.Tag)
	}
	if detours {
		b = p.appendDetours(b)
	}
	return b, len(b)-start <= MaxHeader
}

func flag(set bool, bit byte) byte {
	if set {
		return bit
	}
	return 0
}

func (p *Packet) appendDetours(b []byte) []byte {
	b = append(b, byte(len(p.Returns)))
	for _, r := range p.Returns {
		b = be.AppendUint32(append(b, byte(r.At)), uint32(r.By))
	}
	b = append(b, byte(len(p.Failures)))
	for _, f := range p.Failures {
		b = be.AppendUint32(be.AppendUint32(append(b, byte(f.Side)), uint32(f.Link.A)), uint32(f.Link.B))
	}
	for _, tried := range [][]region.ASN{p.TriedUp, p.TriedAcross} {
		b = append(b, byte(len(tried)))
		for _, a := range tried {
			b = be.AppendUint32(b, uint32(a))
		}
	}
	return b
}

// Decode reads a header into p, at a node of the named region, and returns what follows it.
func (p *Packet) Decode(data []byte, name string) (rest []byte, err error) {
	r := reader{data: data[:min(len(data), MaxHeader)]}
	flags := r.byte()
	p.Returning, p.AnyRoute = flags&flagReturning != 0, flags&flagAnyRoute != 0
	p.Steps = int(be.Uint16(r.take(2)))
	p.To = r.asn()
	p.Flow = uint64(be.Uint16(r.take(2)))
	p.Boot = be.Uint64(r.take(8))
	p.Number = be.Uint64(r.take(8))
	p.Regions = append(p.Regions[:0], name)
	if flags&flagRegions != 0 {
		p.Regions = append(p.Regions[:0], r.name(), r.name())
	}
	p.Path = p.Path[:0]
	for range r.byte() {
		a, bits := r.asn(), r.byte()
		p.Path = append(p.Path, Hop{a, int(bits >> 2), pathset.State(bits & 3), be.Uint32(r.take(4))})
	}
	p.forgetDetours()
	if flags&flagDetours != 0 {
		p.decodeDetours(&r)
	}
	if r.cut || flags&^flagsKnown != 0 || p.Steps > MaxSteps || !p.wellFormed(name) {
		return nil, errMalformed
	}
	return data[r.read:], nil
}

func (p *Packet) decodeDetours(r *reader) {
	for range r.byte() {
		p.Returns = append(p.Returns, Return{int(r.byte()), r.asn()})
	}
	for range r.byte() {
		p.Failures = append(p.Failures, Failure{int(r.byte()), region.NewLink(r.asn(), r.asn())})
	}
	for range r.byte() {
		p.TriedUp = append(p.TriedUp, r.asn())
	}
	for range r.byte() {
		p.TriedAcross = append(p.TriedAcross, r.asn())
	}
}

// reader gives zeros past the end of its data, and notes that.
type reader struct {
	data []byte
	read int
	cut  bool
}

var zeros [math.MaxUint8]byte

func (r *reader) take(n int) []byte {
	if r.read+n > len(r.data) {
		r.cut = true
		return zeros[:n]
	}
	r.read += n
	return r.data[r.read-n : r.read]
}

func (r *reader) byte() byte { return r.take(1)[0] }

func (r *reader) asn() region.ASN { return region.ASN(be.Uint32(r.take(4))) }

// name interns a region's name, so that one seen lately costs no allocation.
func (r *reader) name() string { return unique.Make(string(r.take(int(r.byte())))).Value() }
