package socket

import (
	"cmp"
	"net"
	"os"
	"sync/atomic"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// The most of the send buffer that each class may fill. Handshakes get less than traffic, so
// that dead neighbours cannot stop it. The bounds keep the queue ahead of a hello short.
const (
	maxHandshakeBytes = 3 << 20
	maxTrafficBytes   = 4 << 20
)

func limitsOf(sendBuffer int) [2]int {
	return [2]int{handshakes: min(sendBuffer/2, maxHandshakeBytes), traffic: min(sendBuffer/4*3, maxTrafficBytes)}
}

// native is the backend for a UDP socket of Linux. Its system calls never wait, so they go
// past the Go scheduler, which would otherwise wake its monitor thread for each hello.
type native struct {
	raw syscall.RawConn
	// ipv4 says that the socket is of that family. One of IPv6 may serve both.
	ipv4   bool
	limits [2]int // by class
	// segments says that the kernel knows GSO. An older one would send a run as one datagram.
	segments bool
	bulk     atomic.Bool // the reader is to change to large batches
	reader   reader
}

func newBackend(conn net.PacketConn) backend {
	if udp, ok := conn.(*net.UDPConn); ok {
		// These fail only if the socket is closed, which the first read reports.
		if raw, err := udp.SyscallConn(); err == nil {
			if n := (&native{raw: raw}); raw.Control(n.configure) == nil {
				return n
			}
		}
	}
	return newPlain(conn)
}

func (n *native) configure(descriptor uintptr) {
	fd := int(descriptor)
	// The socket works without any one of these options.
	set := func(level, option, value int) bool { return unix.SetsockoptInt(fd, level, option, value) == nil }
	family, _ := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_DOMAIN)
	n.ipv4 = family == unix.AF_INET
	if !set(unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, bufferBytes) {
		set(unix.SOL_SOCKET, unix.SO_RCVBUF, bufferBytes)
	}
	if !set(unix.SOL_SOCKET, unix.SO_SNDBUFFORCE, bufferBytes) {
		set(unix.SOL_SOCKET, unix.SO_SNDBUF, bufferBytes)
	}
	granted, _ := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUF)
	n.limits = limitsOf(granted)
	// Datagrams are never fragmented, and no ICMP message changes what may be sent.
	set(unix.IPPROTO_IP, unix.IP_MTU_DISCOVER, unix.IP_PMTUDISC_PROBE)
	if n.ipv4 {
		set(unix.IPPROTO_IP, unix.IP_PKTINFO, 1)
	} else {
		set(unix.IPPROTO_IPV6, unix.IPV6_MTU_DISCOVER, unix.IPV6_PMTUDISC_PROBE)
		set(unix.IPPROTO_IPV6, unix.IPV6_DONTFRAG, 1)
		set(unix.IPPROTO_IPV6, unix.IPV6_RECVPKTINFO, 1)
	}
	n.segments = set(unix.IPPROTO_UDP, unix.UDP_SEGMENT, 0)
	// An earlier Conn on this socket may have turned it on.
	set(unix.IPPROTO_UDP, unix.UDP_GRO, 0)
	n.reader.init(n)
}

func (n *native) expectTraffic() { n.bulk.Store(true) }

func (n *native) setMark(mark uint32) error {
	var err error
	closed := n.raw.Control(func(fd uintptr) {
		err = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_MARK, int(mark))
	})
	return cmp.Or(closed, os.NewSyscallError("setsockopt SO_MARK", err))
}

func (n *native) overflows() uint64 {
	var info [unix.SK_MEMINFO_VARS]uint32
	size := uint32(unsafe.Sizeof(info))
	// A failure leaves the count at 0.
	_ = n.raw.Control(func(fd uintptr) {
		_, _, _ = unix.RawSyscall6(unix.SYS_GETSOCKOPT, fd, unix.SOL_SOCKET, unix.SO_MEMINFO,
			uintptr(unsafe.Pointer(&info)), uintptr(unsafe.Pointer(&size)), 0)
	})
	return uint64(info[unix.SK_MEMINFO_DROPS])
}
