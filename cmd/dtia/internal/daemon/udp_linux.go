package daemon

import (
	"cmp"
	"encoding/binary"
	"errors"
	"net"
	"os"
	"slices"
	"strconv"
	"syscall"
	"unsafe"

	"golang.org/x/net/ipv4"
	"golang.org/x/sys/unix"
)

// conn replaces the two methods by which quic-go moves packets.
type conn struct {
	*net.UDPConn
	raw syscall.RawConn
	// ipv4 says that the socket is of that family. One of IPv6 may serve both.
	ipv4 bool
}

// ListenUDP is net.ListenPacket for UDP.
func ListenUDP(address string) (net.PacketConn, error) {
	socket, err := net.ListenPacket("udp", address)
	if err != nil {
		return nil, err
	}
	c := &conn{UDPConn: socket.(*net.UDPConn), ipv4: len(socket.LocalAddr().(*net.UDPAddr).IP) == net.IPv4len}
	if c.raw, err = c.SyscallConn(); err != nil {
		return nil, errors.Join(err, c.Close())
	}
	return c, nil
}

// message is the argument and the result of recvmsg or sendmsg.
type message struct {
	header unix.Msghdr
	data   unix.Iovec
	// name is a sockaddr_in or a sockaddr_in6.
	name  [unix.SizeofSockaddrInet6]byte
	size  int
	errno syscall.Errno
}

// The offsets in a name.
const port, addr4, addr6, scope = 2, 4, 8, 24

func newMessage(data, control []byte) *message {
	m := &message{data: unix.Iovec{Base: unsafe.SliceData(data)}}
	m.header = unix.Msghdr{
		Name: &m.name[0], Namelen: uint32(len(m.name)), Iov: &m.data, Iovlen: 1, Control: unsafe.SliceData(control),
	}
	m.data.SetLen(len(data))
	m.header.SetControllen(len(control))
	return m
}

// call reports false if the socket is not ready.
func (m *message) call(trap, fd uintptr) bool {
	size, _, errno := unix.RawSyscall(trap, fd, uintptr(unsafe.Pointer(&m.header)), unix.MSG_DONTWAIT)
	m.size, m.errno = int(size), errno
	return errno != unix.EAGAIN
}

func (m *message) err(op, call string) error {
	if m.errno == 0 {
		return nil
	}
	return &net.OpError{Op: op, Net: "udp", Err: os.NewSyscallError(call, m.errno)}
}

// ReadBatch reads one packet, into the first buffer of the first message.
func (c *conn) ReadBatch(batch []ipv4.Message, _ int) (int, error) {
	into := &batch[0]
	m := newMessage(into.Buffers[0], into.OOB)
	err := c.raw.Read(func(fd uintptr) bool { return m.call(unix.SYS_RECVMSG, fd) })
	if err = cmp.Or(err, m.err("read", "recvmsg")); err != nil {
		return 0, err
	}
	from := &net.UDPAddr{Port: int(binary.BigEndian.Uint16(m.name[port:]))}
	if c.ipv4 {
		from.IP = slices.Clone(m.name[addr4:][:net.IPv4len])
	} else {
		from.IP = slices.Clone(m.name[addr6:][:net.IPv6len])
		if index := binary.NativeEndian.Uint32(m.name[scope:]); index != 0 {
			from.Zone = strconv.Itoa(int(index))
		}
	}
	into.N, into.NN, into.Flags, into.Addr = m.size, int(m.header.Controllen), int(m.header.Flags), from
	return 1, nil
}

// WriteMsgUDP leaves unusual addresses to the socket's own method.
func (c *conn) WriteMsgUDP(data, control []byte, to *net.UDPAddr) (n, controlN int, err error) {
	family, offset, ip := uint16(unix.AF_INET6), addr6, to.IP.To16()
	if c.ipv4 {
		family, offset, ip = unix.AF_INET, addr4, to.IP.To4()
	}
	if ip == nil || ip.IsUnspecified() || to.Zone != "" {
		return c.UDPConn.WriteMsgUDP(data, control, to)
	}
	m := newMessage(data, control)
	binary.NativeEndian.PutUint16(m.name[:], family)
	binary.BigEndian.PutUint16(m.name[port:], uint16(to.Port))
	copy(m.name[offset:], ip)
	err = c.raw.Write(func(fd uintptr) bool { return m.call(unix.SYS_SENDMSG, fd) })
	if err = cmp.Or(err, m.err("write", "sendmsg")); err != nil {
		return 0, 0, err
	}
	return m.size, len(control), nil
}
