// Package message reads and writes BGP messages, on gobgp's codec. It adds what
// the codec leaves to its caller: framing, the roles of RFC 9234, AS numbers
// for 2-byte neighbours, and the handling of bad UPDATEs by RFC 7606.
//
// An error of a parser is a *Notification, to be sent before the session is closed.
package message

import (
	"bufio"
	"errors"
	"fmt"
	"net/netip"

	codec "github.com/osrg/gobgp/v4/pkg/packet/bgp"
)

// MaxSize is that of a message with its header. Extended messages are not offered.
const MaxSize = codec.BGP_MAX_MESSAGE_LENGTH

const headerSize = codec.BGP_HEADER_LENGTH

// Type is the kind of a message.
type Type uint8

// The types.
const (
	TypeOpen Type = iota + 1
	TypeUpdate
	TypeNotification
	TypeKeepalive
	TypeRouteRefresh
)

// bodySizes gives the least and the greatest size of each type's body.
var bodySizes = map[Type][2]int{
	TypeOpen: {10, MaxSize}, TypeUpdate: {4, MaxSize}, TypeNotification: {2, MaxSize},
	TypeKeepalive: {0, 0}, TypeRouteRefresh: {4, MaxSize},
}

// Read returns the next message. The body is valid until the next use of r, whose buffer holds at least MaxSize.
func Read(r *bufio.Reader) (Type, []byte, error) {
	raw, err := r.Peek(headerSize)
	if err != nil {
		return 0, nil, err
	}
	var header codec.BGPHeader
	if err := header.DecodeFromBytes(raw); err != nil {
		return 0, nil, fromCodec(err)
	}
	kind, size := Type(header.Type), int(header.Len)
	switch sizes, known := bodySizes[kind]; {
	case !known:
		return 0, nil, BadType.Errorf("a message of the unknown type %d", kind).With(header.Type)
	case size > MaxSize || size-headerSize < sizes[0] || size-headerSize > sizes[1]:
		return 0, nil, BadLength.Errorf("a message of type %d and %d bytes", kind, size).With(raw[16], raw[17])
	}
	if raw, err = r.Peek(size); err != nil {
		return 0, nil, err
	}
	_, err = r.Discard(size)
	return kind, raw[headerSize:], err
}

// Keepalive returns a KEEPALIVE.
func Keepalive() []byte { return encode(codec.NewBGPKeepAliveMessage()) }

// encode serializes a message of this package's making, which is valid and fits.
func encode(m *codec.BGPMessage) []byte { return must(m.Serialize()) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func fromCodec(err error) *Notification {
	var m *codec.MessageError
	if errors.As(err, &m) {
		return (Code(m.TypeCode)<<8 | Code(m.SubTypeCode)).Errorf("%s", m.Message).With(m.Data...)
	}
	return Cease.Errorf("%v", err)
}

// survive turns a panic of the codec into an error, so that no neighbour can stop the node.
func survive(err *error) {
	if p := recover(); p != nil {
		*err = Cease.Errorf("the message could not be decoded: %v", p)
	}
}

// Family is an IP version, with unicast routes.
type Family uint8

// The families.
const (
	IPv4 Family = iota
	IPv6
)

// Families is a set, indexed by Family.
type Families [2]bool

var codecFamilies = [...]codec.Family{IPv4: codec.RF_IPv4_UC, IPv6: codec.RF_IPv6_UC}

// FamilyOf returns the family of an address.
func FamilyOf(a netip.Addr) Family {
	if a.Is4() {
		return IPv4
	}
	return IPv6
}

func familyFrom(afi uint16, safi uint8) (Family, bool) {
	family := codec.NewFamily(afi, safi)
	if family == codec.RF_IPv4_UC {
		return IPv4, true
	}
	return IPv6, family == codec.RF_IPv6_UC
}

// String returns ipv4 or ipv6.
func (f Family) String() string { return fmt.Sprintf("ipv%d", 4+2*f) }

// List returns the members.
func (fs Families) List() (list []Family) {
	for f, member := range fs {
		if member {
			list = append(list, Family(f))
		}
	}
	return list
}

// Intersect returns the families of both sets.
func (fs Families) Intersect(o Families) Families { return Families{fs[0] && o[0], fs[1] && o[1]} }

// ParseRouteRefresh returns the family that a ROUTE-REFRESH asks for. Any other is to be ignored.
func ParseRouteRefresh(body []byte) (Family, bool) {
	var m codec.BGPRouteRefresh
	if m.DecodeFromBytes(body) != nil || m.Demarcation != 0 {
		return 0, false
	}
	return familyFrom(m.AFI, m.SAFI)
}
