package channel

import (
	"sync"

	"github.com/dtia-routing/dtia/internal/transport/socket"
)

var batches = sync.Pool{New: func() any { return new(socket.Batch) }}

// SendTraffic seals each payload into a datagram of its own, and sends them in order.
func (c *Channel) SendTraffic(payloads [][]byte) {
	sock, s, peer := c.config.Socket, &c.sealers[Traffic], socket.ChannelID(c.peer.Load())
	s.Lock()
	defer s.Unlock()
	batch := batches.Get().(*socket.Batch)
	defer batches.Put(batch)
	for _, payload := range payloads {
		size := len(payload) + Overhead
		if size > socket.MaxDatagram {
			sock.Drop(socket.Oversized, 1)
			continue
		}
		datagram := batch.Add(size)
		if datagram == nil {
			sock.SendBatch(batch, c.Path())
			datagram = batch.Add(size)
		}
		s.seal(datagram, payload, peer)
	}
	sock.SendBatch(batch, c.Path())
}

// ServeTraffic opens the traffic that comes and hands it to deliver in batches,
// until done is closed. The payloads are valid only during that call.
func (c *Channel) ServeTraffic(done <-chan struct{}, deliver func([][]byte)) {
	var payloads [][]byte
	for {
		select {
		case <-done:
			return
		default:
		}
		if next := c.queue.pop(); next != nil {
			payloads = c.openChunk(next, payloads[:0], deliver)
			continue
		}
		select {
		case <-c.queue.ready:
		case <-done:
		}
	}
}

// openChunk delivers a chunk's payloads, which it gathers in a slice that it returns for reuse.
func (c *Channel) openChunk(next *chunk, payloads [][]byte, deliver func([][]byte)) [][]byte {
	defer next.release()
	for _, run := range next.runs {
		for datagram := range run.All() {
			if payload, ok := c.open(Traffic, datagram); ok {
				payloads = append(payloads, payload[:len(payload):len(payload)])
			}
		}
	}
	if len(payloads) > 0 {
		deliver(payloads)
	}
	return payloads
}

// RefuseTraffic is for a channel on which ServeTraffic will not be called.
func (c *Channel) RefuseTraffic() { c.queue.refuse() }
