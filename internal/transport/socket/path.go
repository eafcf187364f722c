package socket

import (
	"net"
	"net/netip"
	"strconv"
	"sync/atomic"
	"time"
)

// Source is where a datagram came from.
type Source struct {
	Remote netip.AddrPort
	// local is the address that was called, if the socket listens on several.
	local netip.Addr
	// addr is Remote as a plain net.PacketConn gave it, or nil.
	addr net.Addr
}

// Path returns the way back.
func (s Source) Path() *Path { return &Path{source: s} }

// Path is where datagrams go. It is the net.Addr of a Conn, and so of the QUIC connections on it.
type Path struct {
	source  Source
	failure atomic.Pointer[failure]
	// noSegments says that the kernel has refused to cut a run into datagrams on this route.
	noSegments atomic.Bool
}

type failure struct {
	err error
	at  time.Time
}

// PathTo returns the path to a UDP address, or addr itself if that is a Path.
func PathTo(addr net.Addr) *Path {
	if path, ok := addr.(*Path); ok {
		return path
	}
	return sourceOf(addr).Path()
}

func sourceOf(addr net.Addr) Source {
	if udp, ok := addr.(*net.UDPAddr); ok {
		return Source{Remote: Canonical(udp.AddrPort()), addr: addr}
	}
	// An address that is not IP leaves Remote zero. Replies go by addr.
	remote, _ := netip.ParseAddrPort(addr.String())
	return Source{Remote: Canonical(remote), addr: addr}
}

// Canonical returns an address as Source gives it: IPv4 is not mapped into IPv6, and a zone is a number.
func Canonical(addr netip.AddrPort) netip.AddrPort {
	ip := addr.Addr().Unmap()
	if zone := ip.Zone(); zone != "" && zoneIndex(ip) == 0 {
		if device, err := net.InterfaceByName(zone); err == nil {
			ip = ip.WithZone(strconv.Itoa(device.Index))
		}
	}
	return netip.AddrPortFrom(ip, addr.Port())
}

// zoneIndex returns the interface of a canonical address, or 0.
func zoneIndex(ip netip.Addr) uint32 {
	if ip.Zone() == "" {
		return 0
	}
	index, _ := strconv.ParseUint(ip.Zone(), 10, 32)
	return uint32(index)
}

// Remote returns the other end's address.
func (p *Path) Remote() netip.AddrPort { return p.source.Remote }

// Network returns "udp".
func (p *Path) Network() string { return "udp" }

// String returns the other end's address.
func (p *Path) String() string {
	if !p.source.Remote.IsValid() && p.source.addr != nil {
		return p.source.addr.String()
	}
	return p.source.Remote.String()
}

// Failure returns the error of the last send that failed, unless that was before since.
func (p *Path) Failure(since time.Time) error {
	if f := p.failure.Load(); f != nil && !f.at.Before(since) {
		return f.err
	}
	return nil
}
