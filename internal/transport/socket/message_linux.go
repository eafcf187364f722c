package socket

import (
	"encoding/binary"
	"net/netip"
	"strconv"
	"unsafe"

	"golang.org/x/sys/unix"
)

// header is struct mmsghdr.
type header struct {
	unix.Msghdr
	size uint32
}

// name is a sockaddr_in or a sockaddr_in6.
type name [unix.SizeofSockaddrInet6]byte

// The offsets in a name.
const portAt, addr4At, addr6At, scopeAt = 2, 4, 8, 24

// set reports false if a socket of the family cannot send to the address.
func (n *name) set(addr netip.AddrPort, ipv4 bool) bool {
	*n = name{}
	binary.BigEndian.PutUint16(n[portAt:], addr.Port())
	switch ip := addr.Addr(); {
	case !ip.IsValid() || ipv4 && !ip.Is4():
		return false
	case ipv4:
		binary.NativeEndian.PutUint16(n[:], unix.AF_INET)
		*(*[4]byte)(n[addr4At:]) = ip.As4()
	default:
		binary.NativeEndian.PutUint16(n[:], unix.AF_INET6)
		*(*[16]byte)(n[addr6At:]) = ip.As16()
		binary.NativeEndian.PutUint32(n[scopeAt:], zoneIndex(ip))
	}
	return true
}

func (n *name) addrPort(ipv4 bool) netip.AddrPort {
	port := binary.BigEndian.Uint16(n[portAt:])
	if ipv4 {
		return netip.AddrPortFrom(netip.AddrFrom4([4]byte(n[addr4At:])), port)
	}
	ip := netip.AddrFrom16([16]byte(n[addr6At:])).Unmap()
	if index := binary.NativeEndian.Uint32(n[scopeAt:]); index != 0 {
		ip = ip.WithZone(strconv.Itoa(int(index)))
	}
	return netip.AddrPortFrom(ip, port)
}

// envelope is what a header points to, beside the name and the data.
type envelope struct {
	data unix.Iovec
	// control holds an address and a segment size. It follows a pointer, and so is aligned.
	control [80]byte
}

// point makes a header describe data, a name and the first controlSize bytes of the envelope's control messages.
func (h *header) point(e *envelope, n *name, data []byte, controlSize int) {
	e.data.Base = unsafe.SliceData(data)
	e.data.SetLen(len(data))
	h.Msghdr = unix.Msghdr{Name: &n[0], Namelen: uint32(len(n)), Iov: &e.data, Iovlen: 1, Control: &e.control[0]}
	h.SetControllen(controlSize)
}

// put writes the header of a control message at an offset. It returns the zeroed body and the next offset.
func (e *envelope) put(at int, level, kind int32, size int) ([]byte, int) {
	next := at + unix.CmsgSpace(size)
	clear(e.control[at:next])
	h := (*unix.Cmsghdr)(unsafe.Pointer(&e.control[at]))
	h.Level, h.Type = level, kind
	h.SetLen(unix.CmsgLen(size))
	return e.control[at+unix.CmsgLen(0) : next], next
}

// specificAt is the offset of ipi_spec_dst in an in_pktinfo.
const specificAt = 4

// setControl asks for a source address, if it is valid, and for a run to be cut, if it has several
// datagrams. It names no interface, so that the routes decide. It returns the size of the messages.
func (e *envelope) setControl(local netip.Addr, ipv4 bool, run Run) (size int) {
	var body []byte
	switch {
	case !local.IsValid():
	case ipv4:
		body, size = e.put(0, unix.IPPROTO_IP, unix.IP_PKTINFO, unix.SizeofInet4Pktinfo)
		*(*[4]byte)(body[specificAt:]) = local.As4()
	default:
		body, size = e.put(0, unix.IPPROTO_IPV6, unix.IPV6_PKTINFO, unix.SizeofInet6Pktinfo)
		*(*[16]byte)(body) = local.As16()
	}
	if len(run.Data) > run.Size {
		body, size = e.put(size, unix.IPPROTO_UDP, unix.UDP_SEGMENT, 2)
		binary.NativeEndian.PutUint16(body, uint16(run.Size))
	}
	return size
}

// readControl notes in an arrival the address that was called, and the size of joined datagrams.
func (e *envelope) readControl(size int, into *arrival) {
	for at := 0; at+unix.CmsgLen(0) <= size; {
		h := (*unix.Cmsghdr)(unsafe.Pointer(&e.control[at]))
		body := e.control[at+unix.CmsgLen(0) : at+int(h.Len)]
		switch {
		case h.Level == unix.IPPROTO_IP && h.Type == unix.IP_PKTINFO && len(body) >= unix.SizeofInet4Pktinfo:
			into.from.local = netip.AddrFrom4([4]byte(body[specificAt:]))
		case h.Level == unix.IPPROTO_IPV6 && h.Type == unix.IPV6_PKTINFO && len(body) >= unix.SizeofInet6Pktinfo:
			into.from.local = netip.AddrFrom16([16]byte(body)).Unmap()
		case h.Level == unix.IPPROTO_UDP && h.Type == unix.UDP_GRO && len(body) >= 4:
			into.Size = int(binary.NativeEndian.Uint32(body))
		}
		at += unix.CmsgSpace(len(body))
	}
}
