package region

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
)

// ASN is the number of an autonomous system. Zero is no AS.
type ASN uint32

// ParseASN reads 3333, AS3333, AS 3333, as3333 or asdot such as 1.10.
func ParseASN(s string) (ASN, error) {
	digits := strings.TrimSpace(s)
	if len(digits) > 2 && strings.EqualFold(digits[:2], "as") {
		digits = strings.TrimSpace(digits[2:])
	}
	n, ok := parseDigits(digits)
	if !ok || n == 0 {
		return 0, fmt.Errorf("%.40q is not an AS number: write one from 1 to 4294967295, as 3333, AS3333 or 1.10", s)
	}
	return ASN(n), nil
}

func parseDigits(s string) (uint64, bool) {
	high, low, dotted := strings.Cut(s, ".")
	if !dotted {
		n, err := strconv.ParseUint(s, 10, 32)
		return n, err == nil
	}
	h, errHigh := strconv.ParseUint(high, 10, 16)
	l, errLow := strconv.ParseUint(low, 10, 16)
	return h<<16 | l, errHigh == nil && errLow == nil
}

// String returns the number as AS3333.
func (a ASN) String() string { return "AS" + strconv.FormatUint(uint64(a), 10) }

// Link names the link between two ASes, whatever their relationship. A is the
// lower number, so that links compare with ==. Make one with NewLink.
type Link struct{ A, B ASN }

// NewLink returns the link between a and b, given in either order.
func NewLink(a, b ASN) Link { return Link{min(a, b), max(a, b)} }

// ParseLink reads two AS numbers joined by a hyphen.
func ParseLink(s string) (Link, error) {
	left, right, ok := strings.Cut(s, "-")
	if !ok {
		return Link{}, fmt.Errorf("%.40q is not a link: write two AS numbers with a hyphen, as 3333-1103", s)
	}
	a, err := ParseASN(left)
	if err != nil {
		return Link{}, err
	}
	b, err := ParseASN(right)
	if err != nil {
		return Link{}, err
	}
	return NewLink(a, b), nil
}

// String returns the link as 1103-3333.
func (l Link) String() string { return fmt.Sprintf("%d-%d", l.A, l.B) }

// Compare orders links by A, then by B.
func (l Link) Compare(m Link) int {
	return cmp.Compare(uint64(l.A)<<32|uint64(l.B), uint64(m.A)<<32|uint64(m.B))
}

// Has reports whether a is an end of the link.
func (l Link) Has(a ASN) bool { return l.A == a || l.B == a }
