package socket

import (
	"errors"
	"sync"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// writer holds the arguments and results of one sender's system calls. Those go
// through RawConn.Control, which takes no lock, so no sender waits for another.
type writer struct {
	name      name
	headers   [batchRuns]header
	envelopes [batchRuns]envelope
	// send and measure are bound once, so that a call allocates nothing.
	send, measure func(fd uintptr)

	pending []header
	sent    int
	errno   syscall.Errno
	queued  int32
}

var writers = sync.Pool{New: func() any {
	w := new(writer)
	w.send = func(fd uintptr) {
		sent, _, errno := unix.RawSyscall6(unix.SYS_SENDMMSG, fd,
			uintptr(unsafe.Pointer(&w.pending[0])), uintptr(len(w.pending)), unix.MSG_DONTWAIT, 0, 0)
		w.sent, w.errno = int(sent), errno
	}
	w.measure = func(fd uintptr) {
		_, _, w.errno = unix.RawSyscall(unix.SYS_IOCTL, fd, unix.SIOCOUTQ, uintptr(unsafe.Pointer(&w.queued)))
	}
	return w
}}

var errFamily = errors.New("this socket listens on IPv4 only")

// writeRuns sends runs up to the first that fails, and returns how many went. The error is nil if any did.
func (n *native) writeRuns(runs []Run, to *Path) (int, error) {
	w := writers.Get().(*writer)
	defer writers.Put(w)
	if !w.name.set(to.Remote(), n.ipv4) {
		return 0, errFamily
	}
	for i, run := range runs {
		e := &w.envelopes[i]
		w.headers[i].point(e, &w.name, run.Data, e.setControl(to.source.local, n.ipv4, run))
	}
	w.pending = w.headers[:len(runs)]
	if err := n.raw.Control(w.send); err != nil {
		return 0, err
	}
	if w.errno != 0 {
		return 0, w.errno
	}
	return w.sent, nil
}

func (n *native) write(datagram []byte, to *Path) error {
	_, err := n.writeRuns([]Run{{datagram, len(datagram)}}, to)
	return err
}

func (n *native) writeBatch(b *Batch, to *Path) (lost int, last error) {
	for runs := b.runs; len(runs) > 0; {
		if !n.segments || to.noSegments.Load() {
			failed, err := n.writeUncut(runs, to)
			if failed > 0 {
				lost, last = lost+failed, err
			}
			break
		}
		sent, err := n.writeRuns(runs, to)
		if err != nil {
			sent = 1
			if failed, err := n.retry(runs[:1], to, err); failed > 0 {
				lost, last = lost+failed, err
			}
		}
		runs = runs[sent:]
	}
	return lost, last
}

// retry sends a refused run as single datagrams, if the cutting may be the cause. If all
// of those go, it was: the route has no checksum offload, say, or leads into IPsec.
func (n *native) retry(run []Run, to *Path, refusal error) (lost int, err error) {
	if run[0].Count() == 1 || !errors.Is(refusal, unix.EIO) && !errors.Is(refusal, unix.EINVAL) &&
		!errors.Is(refusal, unix.EMSGSIZE) {
		return run[0].Count(), refusal
	}
	lost, err = n.writeUncut(run, to)
	to.noSegments.Store(lost == 0)
	return lost, err
}

// writeUncut sends each datagram of the runs as a message of its own, many to a call.
func (n *native) writeUncut(runs []Run, to *Path) (lost int, last error) {
	var store [maxRunDatagrams]Run
	for _, run := range runs {
		singles := store[:0]
		for datagram := range run.All() {
			singles = append(singles, Run{datagram, len(datagram)})
		}
		for len(singles) > 0 {
			sent, err := n.writeRuns(singles, to)
			if err != nil {
				sent, lost, last = 1, lost+1, err
			}
			singles = singles[sent:]
		}
	}
	return lost, last
}

func (n *native) hasRoom(c class) bool {
	w := writers.Get().(*writer)
	defer writers.Put(w)
	return n.raw.Control(w.measure) != nil || w.errno != 0 || int(w.queued) <= n.limits[c]
}
