package rtnl

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"

	"golang.org/x/sys/unix"
)

// batchSize is small enough for an error to each request to fit the socket's buffer.
const batchSize = 128

// ErrInterrupted says that the objects changed during a dump, which may have missed some or shown some twice.
var ErrInterrupted = errors.New("the kernel's list changed while it was read")

// Conn is a socket in the network namespace of the thread that opened it. Only
// Close may overlap another call.
type Conn struct {
	file     *os.File
	port     uint32
	sequence uint32
	in, out  []byte
	pending  []func(error) error
	failure  error
}

// Open opens a socket that also hears the multicast groups in a mask.
func Open(groups uint32) (*Conn, error) {
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, unix.NETLINK_ROUTE)
	if err != nil {
		return nil, fmt.Errorf("opening a netlink socket: %w", err)
	}
	c := &Conn{file: os.NewFile(uintptr(fd), "netlink"), in: make([]byte, 32<<10)}
	err = errors.Join(
		unix.SetsockoptInt(fd, unix.SOL_NETLINK, unix.NETLINK_EXT_ACK, 1),
		unix.SetsockoptInt(fd, unix.SOL_NETLINK, unix.NETLINK_CAP_ACK, 1),
		unix.SetsockoptInt(fd, unix.SOL_NETLINK, unix.NETLINK_GET_STRICT_CHK, 1),
		unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK, Groups: groups}))
	if err != nil {
		return nil, errors.Join(fmt.Errorf("setting up a netlink socket: %w", err), c.Close())
	}
	if address, _ := unix.Getsockname(fd); address != nil {
		c.port = address.(*unix.SockaddrNetlink).Pid
	}
	return c, nil
}

// IgnoreChangesBy has the kernel withhold the news of what another socket requests.
func (c *Conn) IgnoreChangesBy(other *Conn) error {
	const portOffset = 12 // in a message's header
	port := binary.BigEndian.Uint32(order.AppendUint32(nil, other.port))
	program := []unix.SockFilter{
		{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_ABS, K: portOffset},
		{Code: unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, K: port, Jf: 1},
		{Code: unix.BPF_RET | unix.BPF_K, K: 0},
		{Code: unix.BPF_RET | unix.BPF_K, K: math.MaxUint32},
	}
	raw, err := c.file.SyscallConn()
	if err != nil {
		return err
	}
	var refused error
	err = raw.Control(func(fd uintptr) {
		refused = unix.SetsockoptSockFprog(int(fd), unix.SOL_SOCKET, unix.SO_ATTACH_FILTER,
			&unix.SockFprog{Len: uint16(len(program)), Filter: &program[0]})
	})
	return errors.Join(err, refused)
}

// Close closes the socket, and ends a Listen.
func (c *Conn) Close() error { return c.file.Close() }

// Send queues a request. If the kernel refuses it, refused is called with the
// error, and what it returns is reported by Flush.
func (c *Conn) Send(m Message, refused func(error) error) {
	c.sequence++
	c.out, c.pending = m.appendTo(c.out, c.sequence), append(c.pending, refused)
	if len(c.pending) == batchSize {
		c.failure = c.Flush()
	}
}

// Flush waits until the kernel has dealt with every request. It returns the first error since the last Flush.
func (c *Conn) Flush() error {
	failure, pending := c.failure, c.pending
	c.failure, c.pending = nil, c.pending[:0]
	if len(pending) == 0 {
		return failure
	}
	first := c.sequence - uint32(len(pending)) + 1
	// The kernel answers only what it refuses, so a last message asks for a receipt.
	err := c.exchange(Message{Type: unix.NLMSG_NOOP, Flags: unix.NLM_F_ACK}, func(sequence uint32, m Message) {
		if at := sequence - first; m.Type == unix.NLMSG_ERROR && at < uint32(len(pending)) {
			if err := pending[at](refusal(m)); failure == nil {
				failure = err
			}
		}
	})
	return errors.Join(failure, err)
}

// Do sends one request, and waits.
func (c *Conn) Do(m Message) error {
	c.Send(m, func(err error) error { return err })
	return c.Flush()
}

// Dump calls each with the body of every object of a kind. The body is valid during the call only.
// After ErrInterrupted the caller should start again.
func (c *Conn) Dump(kind uint16, header []byte, each func(Attrs)) error {
	return c.ask(Message{kind, unix.NLM_F_DUMP, header}, each)
}

// Get returns the body of the one object that a request asks for.
func (c *Conn) Get(kind uint16, request Attrs) (Attrs, error) {
	var answer Attrs
	err := c.ask(Message{kind, unix.NLM_F_ACK, request}, func(body Attrs) { answer = slices.Clone(body) })
	return answer, err
}

func (c *Conn) ask(request Message, each func(Attrs)) error {
	if err := c.Flush(); err != nil {
		return err
	}
	return c.exchange(request, func(sequence uint32, m Message) {
		if sequence == c.sequence {
			each(m.Body)
		}
	})
}

// List dumps the objects of a kind and returns those that parse accepts. It repeats a dump that is interrupted.
func List[T any](c *Conn, kind uint16, header []byte, parse func(Attrs) (T, bool)) ([]T, error) {
	const tries = 5
	for try := 1; ; try++ {
		var list []T
		err := c.Dump(kind, header, func(body Attrs) {
			if object, ok := parse(body); ok {
				list = append(list, object)
			}
		})
		if !errors.Is(err, ErrInterrupted) || try == tries {
			return list, err
		}
	}
}

// exchange sends what is queued and then last, and reads up to the end of the answer to that.
func (c *Conn) exchange(last Message, each func(uint32, Message)) error {
	c.sequence++
	out := last.appendTo(c.out, c.sequence)
	c.out = out[:0]
	if _, err := c.file.Write(out); err != nil {
		return err
	}
	var interrupted error
	for {
		n, err := c.file.Read(c.in)
		if err != nil {
			return err
		}
		for sequence, m := range split(c.in[:n]) {
			if sequence == c.sequence && m.Flags&unix.NLM_F_DUMP_INTR != 0 {
				interrupted = ErrInterrupted
			}
			if sequence == c.sequence && (m.Type == unix.NLMSG_ERROR || m.Type == unix.NLMSG_DONE) {
				return cmp.Or(refusal(m), interrupted)
			}
			each(sequence, m)
		}
	}
}

// refusal returns the error that a message ends an answer with, or nil.
func refusal(m Message) error {
	if len(m.Body) < 4 || order.Uint32(m.Body) == 0 {
		return nil
	}
	errno := unix.Errno(-int32(order.Uint32(m.Body)))
	if m.Type == unix.NLMSG_ERROR && len(m.Body) > unix.SizeofNlMsgerr {
		if text := m.Body[unix.SizeofNlMsgerr:].GetText(unix.NLMSGERR_ATTR_MSG); text != "" {
			return fmt.Errorf("%w (%s)", errno, text)
		}
	}
	return errno
}

// Listen waits for news from the socket's groups. If some was lost, it calls each with the zero Message.
func (c *Conn) Listen(each func(Message)) error {
	n, err := c.file.Read(c.in)
	if errors.Is(err, unix.ENOBUFS) {
		each(Message{})
		return nil
	}
	for _, m := range split(c.in[:n]) {
		each(m)
	}
	return err
}
