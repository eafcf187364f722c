package message

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"

	codec "github.com/osrg/gobgp/v4/pkg/packet/bgp"

	"github.com/dtia-routing/dtia/internal/route/gateway"
)

// Update is what an UPDATE says. The withdrawals come first.
type Update struct {
	Withdrawn []netip.Prefix
	// Announced holds the routes of the NLRI field and those of MP_REACH_NLRI.
	Announced [2]Routes
	// Malformed, if not empty, says why the announced prefixes stand under Withdrawn instead.
	Malformed string
}

// Routes is some prefixes with the same attributes.
type Routes struct {
	gateway.Attributes
	Prefixes []netip.Prefix
}

// The places in Update.Announced.
const (
	plain = iota
	multiprotocol
)

// Parser reads the UPDATEs of one session.
type Parser struct {
	FourByteAS bool
	// Families are those negotiated. Routes of any other are ignored.
	Families Families
}

// Parse reads the body of an UPDATE. By RFC 7606 a bad attribute withdraws the
// message's routes, and only a message whose prefixes cannot all be told is an error.
func (p Parser) Parse(body []byte) (u Update, err error) {
	defer survive(&err)
	withdrawn, rest, okWithdrawn := cutField(body)
	attributes, announced, okAttributes := cutField(rest)
	if !okWithdrawn || !okAttributes {
		return u, BadAttributeList.Errorf("it sent an UPDATE whose parts are longer than the message")
	}
	r := attributeReader{Parser: p, update: &u, hasNLRI: len(announced) > 0}
	if u.Withdrawn, err = p.plainPrefixes(withdrawn); err != nil {
		return u, err
	}
	if u.Announced[plain].Prefixes, err = p.plainPrefixes(announced); err != nil {
		return u, err
	}
	if err := r.readAll(attributes); err != nil {
		return u, err
	}
	switch {
	case u.Malformed == "":
	case !r.hasNLRI && !r.seen[codec.BGP_ATTR_TYPE_MP_REACH_NLRI]:
		// The fault may hide an MP_REACH_NLRI, whose older routes would then stay (RFC 7606, section 5.2).
		return u, BadAttributeList.Errorf("it sent an UPDATE with no readable routes, in which %s", u.Malformed)
	default:
		u.Withdrawn = slices.Concat(u.Withdrawn, u.Announced[plain].Prefixes, u.Announced[multiprotocol].Prefixes)
		u.Announced = [2]Routes{}
	}
	return u, nil
}

// cutField splits off a field that begins with its length in two bytes.
func cutField(data []byte) (field, rest []byte, ok bool) {
	if len(data) < 2 || int(binary.BigEndian.Uint16(data)) > len(data)-2 {
		return nil, nil, false
	}
	end := 2 + int(binary.BigEndian.Uint16(data))
	return data[2:end], data[end:], true
}

func (p Parser) plainPrefixes(data []byte) ([]netip.Prefix, error) {
	prefixes := make([]netip.Prefix, 0, len(data)/3)
	for len(data) > 0 && p.Families[IPv4] {
		nlri, err := codec.NLRIFromSlice(codec.RF_IPv4_UC, data)
		if err != nil {
			return nil, BadNetwork.Errorf("it sent an UPDATE with a malformed prefix: %v", err)
		}
		prefixes, data = append(prefixes, nlri.(*codec.IPAddrPrefix).Prefix), data[nlri.Len():]
	}
	return prefixes, nil
}

func appendPrefixes(prefixes []netip.Prefix, list []codec.PathNLRI) []netip.Prefix {
	for _, entry := range list {
		prefixes = append(prefixes, entry.NLRI.(*codec.IPAddrPrefix).Prefix)
	}
	return prefixes
}

// malformed notes the first fault that withdraws the message's routes.
func (u *Update) malformed(format string, args ...any) {
	if u.Malformed == "" {
		u.Malformed = fmt.Sprintf(format, args...)
	}
}
