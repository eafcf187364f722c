package message

import (
	"encoding/binary"
	"iter"
	"math"
	"net/netip"
	"slices"

	codec "github.com/osrg/gobgp/v4/pkg/packet/bgp"

	"github.com/dtia-routing/dtia/internal/route/gateway"
	"github.com/dtia-routing/dtia/region"
)

// NextHops holds a gateway's own addresses on a link. Any may be missing.
type NextHops struct{ IPv4, IPv6, LinkLocal netip.Addr }

// Families returns those that have an address.
func (n NextHops) Families() Families {
	return Families{IPv4: n.IPv4.IsValid(), IPv6: n.IPv6.IsValid() || n.LinkLocal.IsValid()}
}

// Packer writes the UPDATEs of one session.
type Packer struct {
	FourByteAS bool
	NextHops   NextHops
	// OTC, if not 0, marks each route as Only to Customer.
	OTC region.ASN
}

// overhead is more than an UPDATE needs besides its prefixes and the numbers of its path.
const overhead = 128

// Pack yields UPDATEs for the changes of one family, which needs a next hop, and
// passes over the others. Prefixes with one path share messages, and withdrawals come last.
func (p Packer) Pack(f Family, changes iter.Seq[gateway.Announcement]) iter.Seq[[]byte] {
	type group struct {
		path     []region.ASN
		prefixes []codec.PathNLRI
	}
	return func(yield func([]byte) bool) {
		var groups []*group
		withdrawn, byPath := new(group), map[*region.ASN]*group{}
		for c := range changes {
			if FamilyOf(c.Prefix.Addr()) != f {
				continue
			}
			g := withdrawn
			// A path must fit one segment. No real one comes near that.
			if len(c.Path) > 0 && len(c.Path) <= math.MaxUint8 {
				if g = byPath[&c.Path[0]]; g == nil {
					g = &group{path: c.Path}
					byPath[&c.Path[0]], groups = g, append(groups, g)
				}
			}
			g.prefixes = append(g.prefixes, codec.PathNLRI{NLRI: must(codec.NewIPAddrPrefix(c.Prefix))})
		}
		for _, g := range append(groups, withdrawn) {
			for rest := g.prefixes; len(rest) > 0; {
				count := fitting(rest, MaxSize-overhead-6*len(g.path))
				if !yield(p.update(f, g.path, rest[:count])) {
					return
				}
				rest = rest[count:]
			}
		}
	}
}

// fitting returns how many of the first prefixes fit so many bytes.
func fitting(prefixes []codec.PathNLRI, room int) int {
	for i, prefix := range prefixes {
		room -= prefix.NLRI.Len()
		if room < 0 {
			return i
		}
	}
	return len(prefixes)
}

// EndOfRIB returns the marker of RFC 4724 that follows a family's first routes.
func EndOfRIB(f Family) []byte { return Packer{}.update(f, nil, nil) }

type attributes = []codec.PathAttributeInterface

// update announces the prefixes, or with no path withdraws them.
func (p Packer) update(f Family, path []region.ASN, prefixes []codec.PathNLRI) []byte {
	switch {
	case path == nil && f == IPv4:
		return encode(codec.NewBGPUpdateMessage(prefixes, nil, nil))
	case path == nil:
		unreach := must(codec.NewPathAttributeMpUnreachNLRI(codec.RF_IPv6_UC, prefixes))
		return encode(codec.NewBGPUpdateMessage(nil, attributes{unreach}, nil))
	}
	asPath, as4Path := p.paths(path)
	list := attributes{codec.NewPathAttributeOrigin(codec.BGP_ORIGIN_ATTR_TYPE_IGP), asPath}
	if f == IPv4 {
		list = append(list, must(codec.NewPathAttributeNextHop(p.NextHops.IPv4)))
	} else {
		global := p.NextHops.IPv6
		if !global.IsValid() {
			global = netip.IPv6Unspecified()
		}
		// RFC 7606 puts it first, where a neighbour finds it whatever follows.
		reach := must(codec.NewPathAttributeMpReachNLRI(codec.RF_IPv6_UC, prefixes, global, p.NextHops.LinkLocal))
		list, prefixes = append(attributes{reach}, list...), nil
	}
	list = append(list, as4Path...)
	if p.OTC != 0 {
		value := binary.BigEndian.AppendUint32(nil, uint32(p.OTC))
		list = append(list, codec.NewPathAttributeUnknown(optionalTransitive, otcAttribute, value))
	}
	return encode(codec.NewBGPUpdateMessage(nil, list, prefixes))
}

// paths returns the AS_PATH, and the AS4_PATH if the neighbour needs one.
func (p Packer) paths(path []region.ASN) (asPath codec.PathAttributeInterface, as4Path attributes) {
	long, short := make([]uint32, len(path)), make([]uint16, len(path))
	for i, a := range path {
		long[i], short[i] = uint32(a), twoBytes(a)
	}
	whole := codec.NewAs4PathParam(codec.BGP_ASPATH_ATTR_TYPE_SEQ, long)
	if p.FourByteAS {
		return codec.NewPathAttributeAsPath([]codec.AsPathParamInterface{whole}), nil
	}
	if slices.Contains(short, codec.AS_TRANS) {
		as4Path = attributes{codec.NewPathAttributeAs4Path([]*codec.As4PathParam{whole})}
	}
	segment := codec.NewAsPathParam(codec.BGP_ASPATH_ATTR_TYPE_SEQ, short)
	return codec.NewPathAttributeAsPath([]codec.AsPathParamInterface{segment}), as4Path
}
