//go:build !linux

package bgp

// NewHost returns nil. A gateway needs a tunnel, which only Linux has.
func NewHost(uint32) Host { return nil }
