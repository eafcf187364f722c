package mrt

import (
	"io"
	"slices"
)

// window looks ahead in a stream. Unlike a bufio.Reader it grows, so that a long record need not be consumed whole.
type window struct {
	source io.Reader
	buffer []byte
	// ahead is the part of buffer that has been read and not consumed.
	ahead []byte
	err   error
}

// peek returns the next n bytes, or fewer and the reason. They are valid until the next call.
func (w *window) peek(n int) ([]byte, error) {
	if cap(w.ahead) < n {
		// With twice the room, no more bytes are moved than are consumed.
		w.buffer = slices.Grow(w.buffer[:0], max(2*n, 64<<10))
		w.ahead = append(w.buffer, w.ahead...)
	}
	for len(w.ahead) < n && w.err == nil {
		var read int
		read, w.err = w.source.Read(w.ahead[len(w.ahead):cap(w.ahead)])
		w.ahead = w.ahead[:len(w.ahead)+read]
	}
	if len(w.ahead) < n {
		return w.ahead, w.err
	}
	return w.ahead[:n], nil
}

// consume passes over n of the bytes that peek returned.
func (w *window) consume(n int) { w.ahead = w.ahead[n:] }
