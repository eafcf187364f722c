package bgp

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"sync"
	"time"
)

// memoryHost is a Host with one interface, whose connections are pipes.
type memoryHost struct {
	accepted chan net.Conn
	// dial, if set, answers the speaker's calls.
	dial func() net.Conn

	mu      sync.Mutex
	link    Interface
	changed func()
}

func newMemoryHost(addresses ...string) *memoryHost {
	h := &memoryHost{accepted: make(chan net.Conn, 64), link: Interface{Name: "eth0", Carrier: true}}
	for _, text := range addresses {
		prefix := netip.MustParsePrefix(text)
		h.link.Addresses = append(h.link.Addresses, Address{prefix.Addr(), prefix.Masked()})
	}
	return h
}

func (h *memoryHost) change(do func(*Interface)) {
	h.mu.Lock()
	defer h.mu.Unlock()
	do(&h.link)
	h.changed()
}

func (h *memoryHost) Interfaces() ([]Interface, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	return []Interface{h.link}, nil
}

func (h *memoryHost) Watch(changed func()) (func(), error) {
	h.changed = changed
	return func() {}, nil
}

func (h *memoryHost) Dial(context.Context, Neighbor, string) (net.Conn, error) {
	if h.dial == nil {
		return nil, errors.New("connection refused")
	}
	return h.dial(), nil
}

func (h *memoryHost) Listen(string, []Neighbor) (Listener, error) {
	return memoryListener{h.accepted, make(chan struct{})}, nil
}

// call connects to the host from an address. Bytes take so long each way, and with 0 there is no buffer.
func (h *memoryHost) call(from string, delay time.Duration) net.Conn {
	caller, called := net.Pipe()
	if delay > 0 {
		near, far := net.Pipe()
		go relay(called, near, delay)
		go relay(near, called, delay)
		called = far
	}
	h.accepted <- addressed{called, &net.TCPAddr{IP: net.ParseIP(from)}}
	return caller
}

func relay(from, to net.Conn, delay time.Duration) {
	queue := make(chan []byte, 64)
	go func() {
		defer to.Close()
		for data := range queue {
			time.Sleep(delay)
			_, _ = to.Write(data)
		}
	}()
	defer close(queue)
	for {
		data := make([]byte, 4096)
		n, err := from.Read(data)
		if err != nil {
			return
		}
		queue <- data[:n]
	}
}

type addressed struct {
	net.Conn
	remote net.Addr
}

func (a addressed) RemoteAddr() net.Addr { return a.remote }

type memoryListener struct {
	accepted chan net.Conn
	closed   chan struct{}
}

func (l memoryListener) Accept() (net.Conn, error) {
	select {
	case conn := <-l.accepted:
		return conn, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

func (l memoryListener) Close() error {
	close(l.closed)
	return nil
}

func (memoryListener) Addr() net.Addr                  { return nil }
func (memoryListener) SetNeighbors([]Neighbor) error   { return nil }
func (memoryListener) Secure(net.Conn, Neighbor) error { return nil }
