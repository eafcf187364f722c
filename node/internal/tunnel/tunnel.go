// Package tunnel runs a data plane on a clock, between a host's devices and a
// node's sessions. Each device and each session has a goroutine of its own, which
// takes a packet all the way through the node, so there is no queue in between.
package tunnel

import (
	"context"
	"errors"
	"math"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/dtia-routing/dtia/internal/route/dataplane"
	"github.com/dtia-routing/dtia/node/internal/tunnel/device"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// Queue is the packets of a device, as a device.Queue has them.
type Queue interface {
	Read(bufs [][]byte, sizes []int, offset int) (int, error)
	Write(bufs [][]byte, offset int) (int, error)
	BatchSize() int
}

// Exit sends a packet to a BGP neighbour, and reports whether it could.
type Exit func(neighbor region.ASN, packet []byte) bool

// Tunnel is a running data plane. It is safe for concurrent use.
type Tunnel struct {
	*dataplane.Plane
	host *host
	mtu  int
	// replays counts the closed links whose stores are still being forwarded.
	replays atomic.Int32
}

// New returns a Tunnel that delivers to a queue, which takes the place of config.Host.
func New(config dataplane.Config, queue Queue, mtu int) *Tunnel {
	h := &host{queue: queue}
	config.Host = h
	return &Tunnel{Plane: dataplane.New(config), host: h, mtu: mtu}
}

// SetExit gives a gateway its way to send to BGP neighbours.
func (t *Tunnel) SetExit(exit Exit) { t.host.exit.Store(&exit) }

// Serve forwards the packets of a queue, which start in the given state, until it is closed.
func (t *Tunnel) Serve(queue Queue, state pathset.State) {
	count := queue.BatchSize()
	bufs, packets, sizes := make([][]byte, count), make([][]byte, count), make([]int, count)
	space := make([]byte, count*t.mtu)
	for i := range bufs {
		bufs[i] = space[i*t.mtu:][:t.mtu:t.mtu]
	}
	for {
		n, err := queue.Read(bufs, sizes, 0)
		for i := range n {
			packets[i] = bufs[i][:sizes[i]]
		}
		t.FromHost(time.Now(), packets[:n], state)
		if errors.Is(err, os.ErrClosed) {
			return
		} else if err != nil {
			t.Count(dataplane.Malformed)
		}
	}
}

// maxLeaving bounds the wait of Leave for acknowledgements.
const maxLeaving = 250 * time.Millisecond

// Leave prepares for all sessions to end with no loss, which they then must.
func (t *Tunnel) Leave(ctx context.Context) {
	await(ctx, dataplane.MaxReplay, func() bool { return t.replays.Load() == 0 })
	await(ctx, maxLeaving, t.HoldAcks())
}

func await(ctx context.Context, limit time.Duration, done func() bool) {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	for !done() && ctx.Err() == nil {
		select {
		case <-time.After(dataplane.AckDelay / 3):
		case <-ctx.Done():
		}
	}
}

// host implements dataplane.Host.
type host struct {
	queue Queue
	exit  atomic.Pointer[Exit]

	mu sync.Mutex
	// The device joins TCP segments in the buffer of the first, so each has room for the largest packet.
	buffers, batch [][]byte
}

func (h *host) Deliver(packets [][]byte) (refused int) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for len(packets) > 0 {
		count := min(len(packets), h.queue.BatchSize())
		h.batch = h.batch[:0]
		for i, packet := range packets[:count] {
			if i == len(h.buffers) {
				h.buffers = append(h.buffers, make([]byte, device.Headroom, device.Headroom+math.MaxUint16))
			}
			h.batch = append(h.batch, append(h.buffers[i], packet...))
		}
		// An error does not say which of the packets were lost.
		if _, err := h.queue.Write(h.batch, device.Headroom); err != nil {
			refused += count
		}
		packets = packets[count:]
	}
	return refused
}

func (h *host) Exit(neighbor region.ASN, packet []byte) bool {
	exit := h.exit.Load()
	return exit != nil && (*exit)(neighbor, packet)
}
