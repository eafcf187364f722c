package session

import (
	"bufio"
	"errors"
	"io"
	"sync"
	"sync/atomic"

	"golang.org/x/time/rate"

	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/proto/sessionpb"
)

// outbox holds the frames that wait for the stream.
type outbox struct {
	total atomic.Uint64 // bytes ever queued
	ready chan struct{}

	mu     sync.Mutex
	frames []Encoded
	bytes  int
}

// Send queues a frame without waiting. It reports false if too much is queued
// already, and the caller must then end the session.
func (s *Session) Send(f Encoded) bool {
	o := &s.outbox
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.bytes+len(f) > maxQueuedBytes {
		return false
	}
	o.frames, o.bytes = append(o.frames, f), o.bytes+len(f)
	o.total.Add(uint64(len(f)))
	select {
	case o.ready <- struct{}{}:
	default:
	}
	return true
}

func (s *Session) writeFrames() {
	stream, err := s.conn.OpenUniStream()
	for o := &s.outbox; err == nil; {
		select {
		case <-o.ready:
		case <-s.conn.Context().Done():
			return
		}
		o.mu.Lock()
		frames := o.frames
		o.frames = nil
		o.mu.Unlock()
		for _, f := range frames {
			if _, err = stream.Write(f); err != nil {
				break
			}
			o.mu.Lock()
			o.bytes -= len(f)
			o.mu.Unlock()
		}
	}
	if !closed(err) {
		s.Close(sessionpb.CloseCode_CLOSE_CODE_PROTOCOL, "cannot send control packets: "+err.Error())
	}
}

// countingReader adds what it reads to a total.
type countingReader struct {
	io.Reader
	total *atomic.Uint64
}

func (r countingReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	r.total.Add(uint64(n))
	return n, err
}

// readFrames returns when the connection ends or the neighbour breaks the protocol.
func (s *Session) readFrames() error {
	stream, err := s.conn.AcceptUniStream(s.conn.Context())
	if err != nil {
		return err
	}
	reader := bufio.NewReaderSize(countingReader{stream, &s.bytesRead}, 256)
	var synced uint64 // the sequence that the neighbour was last told of
	pace := rate.NewLimiter(maxFramesPerSecond, maxFramesPerSecond)
	for {
		if err := pace.Wait(s.conn.Context()); err != nil {
			return err
		}
		msg, err := readFrame(reader)
		if err != nil {
			return err
		}
		if (msg.GetReach() != nil) != (s.config.Reach != nil) {
			return errors.New("border links carry the sets of ASes reached, and only they do")
		}
		if reach := msg.GetReach(); reach != nil {
			s.config.Reach(s, reach)
			continue
		}
		if sync := msg.GetGraphSync(); sync != nil {
			s.noteGraph(sync.GetSequence(), sync.GetHash())
			continue
		}
		f, err := decodeFrame(msg)
		if err != nil {
			return err
		}
		if mine := s.config.Graph(); f.Sequence < mine.Sequence && synced < mine.Sequence {
			synced = mine.Sequence
			s.Send(encode(&sessionpb.Frame{
				GraphSync: &sessionpb.GraphSync{Sequence: mine.Sequence, Hash: mine.Hash[:]},
			}))
		}
		s.config.Frame(s, f)
	}
}

func readFrame(r *bufio.Reader) (*sessionpb.Frame, error) {
	data, err := quicnet.ReadFrame(r, maxFrameBytes)
	if err != nil {
		return nil, err
	}
	return parseFrame(data)
}
