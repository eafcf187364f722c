package flow

import (
	"io"
	"net"
	"net/netip"
	"slices"
	"sync"
)

// MemoryHost is a host that speaks only UDP and lives in memory, so that a lab can carry IP without root.
// It is safe for concurrent use, and the zero value is ready.
type MemoryHost struct {
	mu       sync.Mutex
	conns    map[netip.AddrPort]*memoryConn
	lastPort uint16
	// uplink is the device that takes what the host sends, or nil.
	uplink *memoryDevice
}

// queue passes packets from any goroutine to a reader. It drops them when it is full, as a kernel does.
type queue struct {
	packets chan packet
	closed  chan struct{}
	once    sync.Once
}

func newQueue() queue { return queue{packets: make(chan packet, 4096), closed: make(chan struct{})} }

func (q *queue) put(p packet) {
	p.payload = slices.Clone(p.payload)
	select {
	case q.packets <- p:
	default:
	}
}

func (q *queue) take() (packet, error) {
	select {
	case p := <-q.packets:
		return p, nil
	case <-q.closed:
		return packet{}, net.ErrClosed
	}
}

func (q *queue) Close() error {
	q.once.Do(func() { close(q.closed) })
	return nil
}

// Device returns a stand-in for a TUN device, with one IP packet for each Read and Write. What is written to any
// of a host's devices reaches the host. What the host sends is read from the latest one that is an uplink.
func (h *MemoryHost) Device(uplink bool) io.ReadWriteCloser {
	d := &memoryDevice{queue: newQueue(), host: h}
	h.mu.Lock()
	defer h.mu.Unlock()
	if uplink {
		h.uplink = d
	}
	return d
}

type memoryDevice struct {
	queue
	host *MemoryHost
}

func (d *memoryDevice) Read(b []byte) (int, error) {
	p, err := d.take()
	if err != nil {
		return 0, err
	}
	return copy(b, p.marshal()), nil
}

func (d *memoryDevice) Write(b []byte) (int, error) {
	p, ok := parsePacket(b)
	d.host.mu.Lock()
	defer d.host.mu.Unlock()
	if c := d.host.conns[p.to]; ok && c != nil {
		c.put(p)
	}
	return len(b), nil
}

// Listen returns a socket on a free port of an address.
func (h *MemoryHost) Listen(address netip.Addr) Conn {
	h.mu.Lock()
	defer h.mu.Unlock()
	c := &memoryConn{queue: newQueue(), host: h}
	for c.local.Port() == 0 || h.conns[c.local] != nil {
		h.lastPort++
		c.local = netip.AddrPortFrom(address, h.lastPort)
	}
	if h.conns == nil {
		h.conns = map[netip.AddrPort]*memoryConn{}
	}
	h.conns[c.local] = c
	return c
}

type memoryConn struct {
	queue
	host  *MemoryHost
	local netip.AddrPort
}

func (c *memoryConn) ReadFromUDPAddrPort(b []byte) (int, netip.AddrPort, error) {
	p, err := c.take()
	return copy(b, p.payload), p.from, err
}

func (c *memoryConn) WriteToUDPAddrPort(b []byte, to netip.AddrPort) (int, error) {
	c.host.mu.Lock()
	defer c.host.mu.Unlock()
	if c.host.uplink != nil {
		c.host.uplink.put(packet{c.local, to, b})
	}
	return len(b), nil
}

func (c *memoryConn) LocalAddr() net.Addr { return net.UDPAddrFromAddrPort(c.local) }

func (c *memoryConn) Close() error {
	c.host.mu.Lock()
	defer c.host.mu.Unlock()
	delete(c.host.conns, c.local)
	return c.queue.Close()
}
