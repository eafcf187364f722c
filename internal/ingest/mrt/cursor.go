package mrt

import (
	"errors"
	"net/netip"
)

// Address families, and subsequent ones.
const (
	afiIPv4       = 1
	afiIPv6       = 2
	safiUnicast   = 1
	safiMulticast = 2
)

var (
	errShort  = errors.New("a field runs past the end of the record")
	errPrefix = errors.New("a prefix is longer than its address")
	errFamily = errors.New("the address family is neither IPv4 nor IPv6")
)

// cursor takes fields off the front of some bytes. After its first error it is empty and returns zeros.
type cursor struct {
	rest []byte
	err  error
}

func (c *cursor) fail(err error) {
	if c.err == nil {
		c.rest, c.err = nil, err
	}
}

func (c *cursor) take(n int) []byte {
	if n > len(c.rest) {
		c.fail(errShort)
		return nil
	}
	taken := c.rest[:n]
	c.rest = c.rest[n:]
	return taken
}

// number takes an unsigned number of up to four bytes.
func (c *cursor) number(size int) (n uint32) {
	for _, b := range c.take(size) {
		n = n<<8 | uint32(b)
	}
	return n
}

// counted takes a length of that size, and as many bytes.
func (c *cursor) counted(size int) []byte { return c.take(int(c.number(size))) }

// addressSize fails for an unknown family.
func (c *cursor) addressSize(afi uint32) int {
	switch afi {
	case afiIPv4:
		return 4
	case afiIPv6:
		return 16
	}
	c.fail(errFamily)
	return 0
}

// prefix takes a length in bits, and the bytes that hold them.
func (c *cursor) prefix(afi uint32) netip.Prefix {
	bits := int(c.number(1))
	return c.prefixOf(afi, c.take((bits+7)/8), bits)
}

func (c *cursor) prefixOf(afi uint32, leading []byte, bits int) netip.Prefix {
	var full [16]byte
	copy(full[:], leading)
	addr, _ := netip.AddrFromSlice(full[:c.addressSize(afi)])
	prefix, err := addr.Prefix(bits)
	if err != nil {
		c.fail(errPrefix)
	}
	return prefix
}

func isUnicast(afi, safi uint32) bool {
	return (afi == afiIPv4 || afi == afiIPv6) && safi == safiUnicast
}
