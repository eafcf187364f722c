package device

import (
	"errors"
	"io/fs"
	"os"
	"sync/atomic"

	"golang.zx2c4.com/wireguard/tun"
)

// Queue is the packets of one TUN device. It outlives the device: if that is deleted, it goes on with the next.
// Its methods are safe for concurrent use.
type Queue struct {
	current atomic.Pointer[attachment]
	// failed asks for the device to be checked.
	failed func()
}

// attachment is a Queue's state between two changes.
type attachment struct {
	tun    tun.Device // nil while there is none
	closed bool
	// broken says that the device's file has failed, and ended is closed at the next change.
	broken atomic.Bool
	ended  chan struct{}
}

// attach closes the last device, which deletes it, and takes up another or none.
func (q *Queue) attach(device tun.Device, closed bool) {
	old := q.current.Swap(&attachment{tun: device, closed: closed, ended: make(chan struct{})})
	if old == nil {
		return
	}
	close(old.ended)
	if old.tun != nil {
		_ = old.tun.Close()
	}
}

// Read is tun.Device's. Give it BatchSize buffers, each with room for the MTU after the offset. It waits while
// there is no device, and returns os.ErrClosed after Close. Any other error concerns one read only.
// The host also sends multicast and link-local packets, which the caller should drop.
func (q *Queue) Read(bufs [][]byte, sizes []int, offset int) (int, error) {
	for {
		a := q.current.Load()
		if a.closed {
			return 0, os.ErrClosed
		}
		if a.tun != nil {
			n, err := a.tun.Read(bufs, sizes, offset)
			if err == nil || !fileFailed(err) {
				return n, err
			}
			a.broken.Store(true)
			q.failed()
		}
		<-a.ended
	}
}

// fileFailed tells an error of the device from that of one packet.
func fileFailed(err error) bool {
	var pathError *fs.PathError
	return errors.Is(err, os.ErrClosed) || errors.As(err, &pathError)
}

// Write is tun.Device's. The offset is at least Headroom, and spare capacity in the buffers lets it join
// segments. It returns os.ErrClosed after Close. Any other error means only that packets were lost.
func (q *Queue) Write(bufs [][]byte, offset int) (int, error) {
	a := q.current.Load()
	if a.closed {
		return 0, os.ErrClosed
	} else if a.tun == nil {
		return 0, ErrNoDevice
	}
	n, err := a.tun.Write(bufs, offset)
	if errors.Is(err, os.ErrClosed) {
		return n, ErrNoDevice
	}
	return n, err
}

// BatchSize returns the constant of that name.
func (*Queue) BatchSize() int { return BatchSize }
