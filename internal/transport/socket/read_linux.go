package socket

import (
	"os"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// With traffic, one call reads this many messages, each of up to 64 KiB that the kernel has joined (GRO).
const (
	bulkMessages     = 8
	bulkMessageBytes = 1 << 16
)

// reader holds the arguments and results of recvmmsg.
type reader struct {
	socket   *native
	call     func(fd uintptr) bool // receive, bound once so that a read allocates nothing
	headers  []header
	slots    []slot
	arrivals []arrival

	count int
	errno syscall.Errno
}

type slot struct {
	envelope
	name   name
	buffer []byte
}

func (r *reader) init(socket *native) {
	r.socket, r.call = socket, r.receive
	// One byte more than fits shows a datagram that is too large.
	r.resize(1, MaxDatagram+1)
}

func (r *reader) resize(messages, size int) {
	r.headers, r.slots, r.arrivals = make([]header, messages), make([]slot, messages), make([]arrival, messages)
	for i := range r.slots {
		r.slots[i].buffer = make([]byte, size)
		r.prepare(i)
	}
}

func (r *reader) prepare(i int) {
	s := &r.slots[i]
	r.headers[i].point(&s.envelope, &s.name, s.buffer, len(s.control))
}

// receive reports false if nothing has come.
func (r *reader) receive(fd uintptr) bool {
	if len(r.slots) < bulkMessages && r.socket.bulk.Load() {
		r.resize(bulkMessages, bulkMessageBytes)
		// A kernel that refuses gives the datagrams one by one.
		_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_UDP, unix.UDP_GRO, 1)
	}
	count, _, errno := unix.RawSyscall6(unix.SYS_RECVMMSG, fd,
		uintptr(unsafe.Pointer(&r.headers[0])), uintptr(len(r.headers)), unix.MSG_DONTWAIT, 0, 0)
	r.count, r.errno = int(count), errno
	return errno != unix.EAGAIN
}

func (n *native) read() ([]arrival, error) {
	r := &n.reader
	for {
		if err := n.raw.Read(r.call); err != nil {
			return nil, err
		}
		if r.errno == 0 {
			break
		}
		// The others pass, as a shortage of memory does, and an error here would end every connection.
		if r.errno == unix.EBADF || r.errno == unix.ENOSYS || r.errno == unix.EPERM {
			return nil, os.NewSyscallError("recvmmsg", r.errno)
		}
	}
	for i := range r.count {
		h, s, a := &r.headers[i], &r.slots[i], &r.arrivals[i]
		*a = arrival{Run{s.buffer[:h.size], int(h.size)}, Source{Remote: s.name.addrPort(n.ipv4)}}
		s.readControl(int(h.Controllen), a)
		r.prepare(i)
	}
	return r.arrivals[:r.count], nil
}
