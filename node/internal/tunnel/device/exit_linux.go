package device

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"sync"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/dtia-routing/dtia/node/internal/fib"
)

// SetMark gives a socket the firewall mark that keeps its packets out of the device.
func SetMark(socket syscall.RawConn, mark uint32) error {
	var refused error
	err := socket.Control(func(fd uintptr) {
		refused = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_MARK, int(mark))
	})
	if err := errors.Join(err, refused); err != nil {
		return fmt.Errorf("marking a socket, which needs the capability CAP_NET_ADMIN: %w", err)
	}
	return nil
}

// Exit sends whole IP packets to one next hop on an interface, whatever their destination. The kernel routes
// a raw socket's packet by the address that it is sent to, and finds the link-layer address of that one.
// Its methods are safe for concurrent use.
type Exit struct {
	name string
	is4  bool

	mu     sync.Mutex
	socket int // -1 after Close
	to4    unix.RawSockaddrInet4
	to6    unix.RawSockaddrInet6
	// bound says that the socket is tied to the interface as it was at the last send.
	bound    bool
	messages [BatchSize]message
	vectors  [BatchSize]unix.Iovec
}

// message is Linux's struct mmsghdr.
type message struct {
	header unix.Msghdr
	_      uint32
}

// OpenExit returns an Exit for packets of the next hop's IP version. The interface need not exist yet.
// The mark is the Device's. Each Exit has its own socket, so a dead next hop holds up no other.
func OpenExit(name string, nextHop netip.Addr, mark uint32) (*Exit, error) {
	nextHop = nextHop.Unmap()
	if !fib.ValidInterface(name) || !nextHop.IsGlobalUnicast() && !nextHop.IsLinkLocalUnicast() {
		return nil, fmt.Errorf("%v on %.40q is no next hop on an interface", nextHop, name)
	}
	e := &Exit{name: name, is4: nextHop.Is4()}
	domain := unix.AF_INET6
	e.to6 = unix.RawSockaddrInet6{Family: unix.AF_INET6, Addr: nextHop.As16()}
	if e.is4 {
		domain = unix.AF_INET
		e.to4 = unix.RawSockaddrInet4{Family: unix.AF_INET, Addr: nextHop.As4()}
	}
	var err error
	e.socket, err = unix.Socket(domain, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, unix.IPPROTO_RAW)
	if errors.Is(err, unix.EPERM) {
		return nil, errors.New("a gateway needs the capability CAP_NET_RAW; run the node as root, or grant it")
	} else if err != nil {
		return nil, fmt.Errorf("opening a raw socket: %w", err)
	}
	if err := unix.SetsockoptInt(e.socket, unix.SOL_SOCKET, unix.SO_MARK, int(mark)); err != nil {
		return nil, errors.Join(fmt.Errorf("marking a raw socket: %w", err), e.Close())
	}
	// The default holds about 90 packets. Without the right to force more, it stays.
	_ = unix.SetsockoptInt(e.socket, unix.SOL_SOCKET, unix.SO_SNDBUFFORCE, 2<<20)
	return e, nil
}

// Send sends packets in order and unchanged, but that the kernel fills in an IPv4 header's checksum and an
// identification of 0. It never waits. It stops at the first packet that fails, and returns the count before that
// one. The error is syscall.EMSGSIZE for a packet above the interface's MTU, and syscall.EAGAIN for a full queue.
func (e *Exit) Send(packets [][]byte) (sent int, err error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.socket < 0 {
		return 0, os.ErrClosed
	}
	for sent < len(packets) {
		if !e.bound {
			if err := unix.BindToDevice(e.socket, e.name); err != nil {
				return sent, err
			}
			e.bound = true
		}
		count := e.prepare(packets[sent:])
		if count == 0 {
			return sent, ErrFamily
		}
		n, _, errno := unix.Syscall6(unix.SYS_SENDMMSG, uintptr(e.socket), uintptr(unsafe.Pointer(&e.messages[0])),
			uintptr(count), 0, 0, 0)
		clear(e.vectors[:count])
		if errno != 0 {
			// The interface may have been made again, under another index.
			e.bound = errno == unix.EAGAIN || errno == unix.EMSGSIZE
			return sent, errno
		}
		sent += int(n)
	}
	return sent, nil
}

// prepare describes as many of the packets as fit a batch and are of the right IP version.
func (e *Exit) prepare(packets [][]byte) int {
	version, to, size := byte(6), unsafe.Pointer(&e.to6), uint32(unix.SizeofSockaddrInet6)
	if e.is4 {
		version, to, size = 4, unsafe.Pointer(&e.to4), unix.SizeofSockaddrInet4
	}
	packets = packets[:min(len(packets), BatchSize)]
	for i, packet := range packets {
		if len(packet) == 0 || packet[0]>>4 != version {
			return i
		}
		e.vectors[i].Base = &packet[0]
		e.vectors[i].SetLen(len(packet))
		e.messages[i].header = unix.Msghdr{Name: (*byte)(to), Namelen: size, Iov: &e.vectors[i]}
		e.messages[i].header.SetIovlen(1)
	}
	return len(packets)
}

// Close closes the socket.
func (e *Exit) Close() error {
	e.mu.Lock()
	defer e.mu.Unlock()
	socket := e.socket
	if socket < 0 {
		return nil
	}
	e.socket = -1
	return unix.Close(socket)
}
