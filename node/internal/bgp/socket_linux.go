package bgp

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// maxTTL is that of every packet sent, so that any neighbour may use TTL security (RFC 5082).
const maxTTL = 255

// maxKeepIdle is the most seconds that Linux takes for TCP_KEEPIDLE.
const maxKeepIdle = 32767

// socket is a TCP socket's descriptor. One of the IPv6 domain may carry IPv4 too.
type socket struct {
	fd  int
	is6 bool
}

func control(raw syscall.RawConn, do func(socket) error) error {
	var failed error
	err := raw.Control(func(fd uintptr) {
		var domain int
		if domain, failed = unix.GetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_DOMAIN); failed == nil {
			failed = do(socket{int(fd), domain == unix.AF_INET6})
		}
	})
	return errors.Join(err, failed)
}

// setIP sets an option for IPv4, and its twin for IPv6.
func (s socket) setIP(option4, option6, value int) error {
	err := unix.SetsockoptInt(s.fd, unix.IPPROTO_IP, option4, value)
	if err == nil && s.is6 {
		err = unix.SetsockoptInt(s.fd, unix.IPPROTO_IPV6, option6, value)
	}
	return err
}

func (s socket) prepare(mark uint32) error {
	const networkControl = 0xc0 // DSCP CS6
	err := errors.Join(s.setIP(unix.IP_TTL, unix.IPV6_UNICAST_HOPS, maxTTL),
		s.setIP(unix.IP_TOS, unix.IPV6_TCLASS, networkControl))
	if mark != 0 {
		err = errors.Join(err, unix.SetsockoptInt(s.fd, unix.SOL_SOCKET, unix.SO_MARK, int(mark)))
	}
	return err
}

func (s socket) secure(n Neighbor) error {
	// The send hold timer cannot see what waits in the kernel for a neighbour that does not read.
	timeout := int(sendHoldTime(n.HoldTime).Milliseconds())
	err := unix.SetsockoptInt(s.fd, unix.IPPROTO_TCP, unix.TCP_USER_TIMEOUT, timeout)
	// If the neighbour's hold time is 0 no KEEPALIVE is sent, so only TCP's probes show that it has gone.
	idle := int(min(n.HoldTime.Seconds(), maxKeepIdle))
	err = errors.Join(err, unix.SetsockoptInt(s.fd, unix.SOL_SOCKET, unix.SO_KEEPALIVE, 1),
		unix.SetsockoptInt(s.fd, unix.IPPROTO_TCP, unix.TCP_KEEPIDLE, idle),
		unix.SetsockoptInt(s.fd, unix.IPPROTO_TCP, unix.TCP_KEEPINTVL, idle/3))
	if n.TTLSecurity {
		err = errors.Join(err, s.setIP(unix.IP_MINTTL, unix.IPV6_MINHOPCOUNT, maxTTL))
	}
	return err
}

// setPassword sets the TCP-MD5 key (RFC 2385) for an address, or with "" removes it.
func (s socket) setPassword(a netip.Addr, password string) error {
	key := unix.TCPMD5Sig{Keylen: uint16(len(password))}
	copy(key.Key[:], password)
	// Data begins with the port. In IPv6 a flow label follows.
	switch mapped := a.As16(); {
	case s.is6:
		key.Addr.Family = unix.AF_INET6
		copy(key.Addr.Data[6:], mapped[:])
	case a.Is4():
		key.Addr.Family = unix.AF_INET
		copy(key.Addr.Data[2:], a.AsSlice())
	default:
		return nil // no such connection can come to this socket
	}
	if err := unix.SetsockoptTCPMD5Sig(s.fd, unix.IPPROTO_TCP, unix.TCP_MD5SIG, &key); err != nil {
		return fmt.Errorf("the kernel refuses the TCP-MD5 password for %v: %w", a, err)
	}
	return nil
}

func (h linuxHost) Dial(ctx context.Context, n Neighbor, by string) (net.Conn, error) {
	dialer := net.Dialer{KeepAlive: -1, Control: func(_, _ string, raw syscall.RawConn) error {
		return control(raw, func(s socket) error {
			err := errors.Join(s.prepare(h.mark), s.secure(n), unix.BindToDevice(s.fd, by))
			if n.Password != "" {
				err = errors.Join(err, s.setPassword(n.Address, n.Password))
			}
			return err
		})
	}}
	dialer.SetMultipathTCP(false) // it has no TCP-MD5
	if n.LocalAddress.IsValid() {
		dialer.LocalAddr = &net.TCPAddr{IP: n.LocalAddress.AsSlice()}
	}
	// The socket's device stands for the zone, whose index the standard library would take from a cache.
	return dialer.DialContext(ctx, "tcp", netip.AddrPortFrom(n.Address.WithZone(""), n.Port).String())
}

type tcpListener struct {
	net.Listener
	raw       syscall.RawConn
	passwords map[netip.Addr]string
}

func (h linuxHost) Listen(address string, neighbors []Neighbor) (Listener, error) {
	l := &tcpListener{passwords: map[netip.Addr]string{}}
	config := net.ListenConfig{KeepAlive: -1, Control: func(_, _ string, raw syscall.RawConn) error {
		l.raw = raw
		err := control(raw, func(s socket) error {
			return errors.Join(s.prepare(h.mark), unix.SetsockoptInt(s.fd, unix.IPPROTO_TCP, unix.TCP_SAVE_SYN, 1))
		})
		return errors.Join(err, l.SetNeighbors(neighbors))
	}}
	config.SetMultipathTCP(false)
	var err error
	if l.Listener, err = config.Listen(context.Background(), "tcp", address); err != nil {
		return nil, err
	}
	return l, nil
}

func (l *tcpListener) SetNeighbors(neighbors []Neighbor) error {
	wanted := map[netip.Addr]string{}
	for a := range l.passwords {
		wanted[a] = ""
	}
	for _, n := range neighbors {
		wanted[n.Address.WithZone("")] = n.Password
	}
	return control(l.raw, func(s socket) error {
		for a, password := range wanted {
			if password == l.passwords[a] {
				continue
			}
			if err := s.setPassword(a, password); err != nil {
				return err
			}
			l.passwords[a] = password
		}
		return nil
	})
}

func (*tcpListener) Secure(conn net.Conn, n Neighbor) error {
	raw, err := conn.(*net.TCPConn).SyscallConn()
	if err != nil {
		return err
	}
	return control(raw, func(s socket) error {
		// The handshake and the first data came before the socket had its least TTL.
		if ttl := s.ttlOfSYN(); n.TTLSecurity && ttl != maxTTL {
			return fmt.Errorf("its TTL is %d, and ttl_security asks for %d", ttl, maxTTL)
		}
		return s.secure(n)
	})
}

// ttlOfSYN returns the TTL or hop limit of the packet that opened an accepted connection, or 0 if that is not known.
func (s socket) ttlOfSYN() byte {
	var headers [512]byte
	size := uint32(len(headers))
	_, _, errno := unix.Syscall6(unix.SYS_GETSOCKOPT, uintptr(s.fd), unix.IPPROTO_TCP, unix.TCP_SAVED_SYN,
		uintptr(unsafe.Pointer(&headers)), uintptr(unsafe.Pointer(&size)), 0)
	switch version := headers[0] >> 4; {
	case errno != 0:
		return 0
	case version == 4:
		return headers[8]
	}
	return headers[7]
}
