package message

import (
	"encoding/binary"
	"net/netip"
	"slices"

	codec "github.com/osrg/gobgp/v4/pkg/packet/bgp"

	"github.com/dtia-routing/dtia/internal/route/gateway"
	"github.com/dtia-routing/dtia/region"
)

// MaxPath is the most ASes in an AS_PATH. With the limit on prefixes it bounds a neighbour's memory.
const MaxPath = 128

const (
	otcAttribute codec.BGPAttrType = 35

	wellKnown          = codec.BGP_ATTR_FLAG_TRANSITIVE
	optional           = codec.BGP_ATTR_FLAG_OPTIONAL
	optionalTransitive = optional | codec.BGP_ATTR_FLAG_TRANSITIVE
)

// shape is what RFC 7606 asks of an attribute: its flags, and a size or a
// unit of which the size is a multiple. The routes go if it is otherwise.
type shape struct {
	name       string
	flags      codec.BGPAttrFlag
	size, unit int
}

var shapes = map[codec.BGPAttrType]shape{
	codec.BGP_ATTR_TYPE_ORIGIN:                   {name: "ORIGIN", flags: wellKnown, size: 1},
	codec.BGP_ATTR_TYPE_AS_PATH:                  {name: "AS_PATH", flags: wellKnown},
	codec.BGP_ATTR_TYPE_NEXT_HOP:                 {name: "NEXT_HOP", flags: wellKnown, size: 4},
	codec.BGP_ATTR_TYPE_MULTI_EXIT_DISC:          {name: "MULTI_EXIT_DISC", flags: optional, size: 4},
	codec.BGP_ATTR_TYPE_COMMUNITIES:              {name: "COMMUNITIES", flags: optionalTransitive, unit: 4},
	codec.BGP_ATTR_TYPE_EXTENDED_COMMUNITIES:     {name: "EXTENDED_COMMUNITIES", flags: optionalTransitive, unit: 8},
	codec.BGP_ATTR_TYPE_IP6_EXTENDED_COMMUNITIES: {name: "IPV6_EXT_COMMUNITIES", flags: optionalTransitive, unit: 20},
	codec.BGP_ATTR_TYPE_LARGE_COMMUNITY:          {name: "LARGE_COMMUNITY", flags: optionalTransitive, unit: 12},
	otcAttribute:                                 {name: "OTC", flags: optionalTransitive, size: 4},
}

func (s shape) fits(a attribute) bool {
	return a.flags&optionalTransitive == s.flags && (s.size == 0 || len(a.value) == s.size) &&
		(s.unit == 0 || len(a.value) > 0 && len(a.value)%s.unit == 0)
}

// attribute is one path attribute: raw is all of it, with its header.
type attribute struct {
	flags      codec.BGPAttrFlag
	kind       codec.BGPAttrType
	raw, value []byte
}

// cutAttribute splits off the first attribute. If that overruns, it returns as much of the header as there is.
func cutAttribute(data []byte) (a attribute, ok bool) {
	if len(data) < 2 {
		return a, false
	}
	a.flags, a.kind = codec.BGPAttrFlag(data[0]), codec.BGPAttrType(data[1])
	var rest []byte
	if a.flags&codec.BGP_ATTR_FLAG_EXTENDED_LENGTH != 0 {
		a.value, rest, ok = cutField(data[2:])
	} else if ok = len(data) > 2 && int(data[2]) <= len(data)-3; ok {
		a.value, rest = data[3:][:data[2]], data[3:][data[2]:]
	}
	a.raw = data[:len(data)-len(rest)]
	return a, ok
}

func (a attribute) listsPrefixes() bool {
	return a.kind == codec.BGP_ATTR_TYPE_MP_REACH_NLRI || a.kind == codec.BGP_ATTR_TYPE_MP_UNREACH_NLRI
}

// attributeReader fills in one Update.
type attributeReader struct {
	Parser
	update  *Update
	hasNLRI bool
	seen    [256]bool
	// common holds all but the next hop, and fourByte the AS4_PATH.
	common, fourByte gateway.Attributes
}

func (r *attributeReader) readAll(data []byte) error {
	for len(data) > 0 {
		a, ok := cutAttribute(data)
		switch {
		case a.listsPrefixes() && (!ok || r.seen[a.kind]):
			return BadAttributeList.Errorf("it sent an UPDATE whose attribute %d overruns or stands twice", a.kind)
		case !ok:
			r.update.malformed("attribute %d overruns the attributes", a.kind)
			return nil
		case a.listsPrefixes():
			if err := r.readPrefixes(a); err != nil {
				return BadOptionalAttribute.Errorf("attribute %d of its UPDATE is malformed: %v", a.kind, err).
					With(a.raw...)
			}
		case !r.seen[a.kind]:
			r.read(a)
		}
		r.seen[a.kind], data = true, data[len(a.raw):]
	}
	r.finish()
	return nil
}

func (r *attributeReader) readPrefixes(a attribute) error {
	if len(a.value) >= 3 {
		if f, ok := familyFrom(binary.BigEndian.Uint16(a.value), a.value[2]); !ok || !r.Families[f] {
			return nil
		}
	}
	if a.kind == codec.BGP_ATTR_TYPE_MP_UNREACH_NLRI {
		var m codec.PathAttributeMpUnreachNLRI
		err := m.DecodeFromBytes(a.raw)
		r.update.Withdrawn = appendPrefixes(r.update.Withdrawn, m.Value)
		return err
	}
	var m codec.PathAttributeMpReachNLRI
	err := m.DecodeFromBytes(a.raw)
	routes := &r.update.Announced[multiprotocol]
	routes.Prefixes, routes.NextHop = appendPrefixes(nil, m.Value), m.Nexthop
	if m.LinkLocalNexthop.IsLinkLocalUnicast() {
		routes.NextHop = m.LinkLocalNexthop
	}
	return err
}

func (r *attributeReader) read(a attribute) {
	switch a.kind {
	case codec.BGP_ATTR_TYPE_LOCAL_PREF, codec.BGP_ATTR_TYPE_ATOMIC_AGGREGATE, codec.BGP_ATTR_TYPE_AGGREGATOR:
		return // of no use here, and discarded if malformed
	case codec.BGP_ATTR_TYPE_NEXT_HOP:
		if !r.hasNLRI {
			return
		}
	}
	if s, known := shapes[a.kind]; known && !s.fits(a) {
		r.update.malformed("%s has the flags %#x and %d bytes", s.name, uint8(a.flags), len(a.value))
		return
	} else if !known && a.flags&optional == 0 {
		r.update.malformed("attribute %d is unknown, and not optional", a.kind)
		return
	}
	switch a.kind {
	case codec.BGP_ATTR_TYPE_ORIGIN:
		if a.value[0] > codec.BGP_ORIGIN_ATTR_TYPE_INCOMPLETE {
			r.update.malformed("ORIGIN is %d", a.value[0])
		}
	case codec.BGP_ATTR_TYPE_NEXT_HOP:
		r.update.Announced[plain].NextHop = netip.AddrFrom4([4]byte(a.value))
	case otcAttribute:
		r.common.OTC = region.ASN(binary.BigEndian.Uint32(a.value))
		if r.common.OTC == 0 {
			r.update.malformed("OTC names AS 0")
		}
	case codec.BGP_ATTR_TYPE_AS_PATH:
		var m codec.PathAttributeAsPath
		err := m.DecodeFromBytes(a.raw, &codec.MarshallingOption{Use2ByteAS: !r.FourByteAS})
		if err != nil || !setPath(&r.common, m.Value) {
			r.update.malformed("AS_PATH is malformed, or holds AS 0, a confederation or over %d ASes", MaxPath)
		}
	case codec.BGP_ATTR_TYPE_AS4_PATH:
		var m codec.PathAttributeAs4Path
		if r.FourByteAS || m.DecodeFromBytes(a.raw) != nil || !setPath(&r.fourByte, m.Value) {
			r.fourByte = gateway.Attributes{}
		}
	}
}

// setPath flattens the segments of a path, and reports whether an external neighbour may send them.
func setPath[S codec.AsPathParamInterface](a *gateway.Attributes, segments []S) bool {
	for _, s := range segments {
		a.EndsInSet = s.GetType() == codec.BGP_ASPATH_ATTR_TYPE_SET
		if !a.EndsInSet && s.GetType() != codec.BGP_ASPATH_ATTR_TYPE_SEQ {
			return false
		}
		numbers := s.GetAS()
		a.Path = slices.Grow(a.Path, len(numbers))
		for _, number := range numbers {
			a.Path = append(a.Path, region.ASN(number))
		}
	}
	return len(a.Path) <= MaxPath && !slices.Contains(a.Path, 0)
}

// finish checks for what is missing, and gives the routes their attributes.
func (r *attributeReader) finish() {
	if r.hasNLRI && !r.seen[codec.BGP_ATTR_TYPE_NEXT_HOP] {
		r.update.malformed("NEXT_HOP is missing")
	}
	if (r.hasNLRI || r.seen[codec.BGP_ATTR_TYPE_MP_REACH_NLRI]) &&
		(!r.seen[codec.BGP_ATTR_TYPE_ORIGIN] || !r.seen[codec.BGP_ATTR_TYPE_AS_PATH]) {
		r.update.malformed("ORIGIN or AS_PATH is missing")
	}
	// By RFC 6793 the AS4_PATH stands for the end of the AS_PATH, unless it is longer.
	if lead := len(r.common.Path) - len(r.fourByte.Path); lead >= 0 {
		copy(r.common.Path[lead:], r.fourByte.Path)
	}
	for i := range r.update.Announced {
		routes := &r.update.Announced[i]
		r.common.NextHop = routes.NextHop
		routes.Attributes = r.common
	}
}
