package rpki

import (
	"net/netip"

	"github.com/dtia-routing/dtia/region"
)

// State is the outcome of RFC 6811, with its Invalid told apart by cause.
type State uint8

// The states, from no knowledge to the best match.
const (
	NotFound    State = iota // No ROA covers the prefix.
	WrongOrigin              // Those that cover it name other ASes.
	TooLong                  // One names the origin, but allows only shorter prefixes.
	Valid
)

// Invalid reports whether a ROA covers the route and none matches it.
func (s State) Invalid() bool { return s == WrongOrigin || s == TooLong }

// Validator holds the payloads of ROAs. The zero value is empty.
type Validator struct {
	roas map[netip.Prefix][]authorization
	// lengths says which prefix lengths occur, so that the others need no lookup.
	lengths [129]bool
}

type authorization struct {
	origin    region.ASN
	maxLength uint8
}

// Add authorises an origin. With origin 0 it only covers the prefix.
func (v *Validator) Add(prefix netip.Prefix, maxLength int, origin region.ASN) {
	if v.roas == nil {
		v.roas = map[netip.Prefix][]authorization{}
	}
	v.roas[prefix] = append(v.roas[prefix], authorization{origin, uint8(maxLength)})
	v.lengths[prefix.Bits()] = true
}

// Validate judges a route. The origin of a path that ends in an AS set is 0, which matches no ROA.
func (v *Validator) Validate(prefix netip.Prefix, origin region.ASN) State {
	state := NotFound
	for bits := prefix.Bits(); bits >= 0; bits-- {
		if !v.lengths[bits] {
			continue
		}
		for _, a := range v.roas[netip.PrefixFrom(prefix.Addr(), bits).Masked()] {
			switch {
			case a.origin != origin || origin == 0:
				state = max(state, WrongOrigin)
			case prefix.Bits() > int(a.maxLength):
				state = TooLong
			default:
				return Valid
			}
		}
	}
	return state
}
