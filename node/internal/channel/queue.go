package channel

import (
	"sync"

	"github.com/dtia-routing/dtia/internal/transport/socket"
)

const (
	// A chunk holds two of the largest runs.
	chunkBytes = 128 << 10
	// maxChunks bounds the traffic that waits on one link to 8 MiB.
	maxChunks = 64
)

// chunk is sealed traffic, copied out of the socket's buffers. Links share a pool of
// them, so an idle link holds none and a busy one reuses those in the cache.
type chunk struct {
	used int
	runs []socket.Run
	data *[chunkBytes]byte
}

var chunks = sync.Pool{New: func() any { return &chunk{data: new([chunkBytes]byte)} }}

func (c *chunk) release() {
	c.used, c.runs = 0, c.runs[:0]
	chunks.Put(c)
}

// queue takes traffic from the socket's reader to the link's own goroutine.
type queue struct {
	ready chan struct{} // holds a token whenever the queue has stopped being empty

	mu           sync.Mutex
	ring         [maxChunks]*chunk
	first, count int
	refused      bool
}

// push copies a run, or says why it is dropped.
func (q *queue) push(run socket.Run) (reason socket.Drop, ok bool) {
	if min(run.Size, len(run.Data)) < Overhead {
		return socket.Cut, false
	}
	q.mu.Lock()
	wasEmpty := q.count == 0
	reason, ok = q.add(run)
	q.mu.Unlock()
	if ok && wasEmpty {
		select {
		case q.ready <- struct{}{}:
		default:
		}
	}
	return reason, ok
}

func (q *queue) add(run socket.Run) (reason socket.Drop, ok bool) {
	if q.refused {
		return socket.Unknown, false
	}
	if q.count == 0 || q.last().used+len(run.Data) > chunkBytes {
		if q.count == maxChunks {
			return socket.QueueFull, false
		}
		q.ring[(q.first+q.count)%maxChunks] = chunks.Get().(*chunk)
		q.count++
	}
	c := q.last()
	room := c.data[c.used:][:len(run.Data)]
	c.used += copy(room, run.Data)
	c.runs = append(c.runs, socket.Run{Data: room, Size: run.Size})
	return 0, true
}

func (q *queue) last() *chunk { return q.ring[(q.first+q.count-1)%maxChunks] }

// pop returns the oldest chunk, or nil.
func (q *queue) pop() *chunk {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.count == 0 {
		return nil
	}
	c := q.ring[q.first]
	q.ring[q.first] = nil
	q.first, q.count = (q.first+1)%maxChunks, q.count-1
	return c
}

// refuse drops what waits, and all that comes later.
func (q *queue) refuse() {
	q.mu.Lock()
	defer q.mu.Unlock()
	clear(q.ring[:])
	q.count, q.refused = 0, true
}
