package session

import (
	"encoding/binary"
	"errors"

	"github.com/dtia-routing/dtia/node/internal/channel"
	"github.com/dtia-routing/dtia/proto/sessionpb"
)

// A padded hello holds the number of its round, a byte that is 1 if it is to be answered at once, and zeros.
const paddedSize = 9

// sizing is both halves of the search for what fits a link. It is under the liveness lock.
type sizing struct {
	// search is this end's own. It is nil unless the session is established and carries IP.
	search *channel.Search
	// The neighbour's newest round, and the largest of its padded hellos that came.
	round   uint64
	largest int
}

// note takes in that the neighbour has sent a round, and reports whether size is the largest of it so far.
func (z *sizing) note(round uint64, size int) bool {
	if round > z.round {
		z.round, z.largest = round, 0
	}
	if round < z.round || size <= z.largest {
		return false
	}
	z.largest = size
	return true
}

// noteSizes takes in a hello's part in both searches, and reports whether a round is due.
// The caller holds the liveness lock.
func (s *Session) noteSizes(h *sessionpb.Hello) bool {
	z := &s.liveness.sizing
	z.note(h.GetRound(), 0)
	if z.search == nil {
		return false
	}
	z.search.Report(h.GetRoundEcho(), int(h.GetRoundLargest()))
	s.link.size.Store(int64(z.search.Size()))
	return z.search.Due()
}

func (s *Session) sendRound(round channel.Round) {
	var payload [paddedSize]byte
	binary.BigEndian.PutUint64(payload[:], round.Number)
	for _, size := range round.Sizes {
		payload[8] = 0
		if int64(size) > s.link.size.Load() {
			payload[8] = 1
		}
		s.link.channel.SendPadded(payload[:], size)
	}
}

func (s *Session) onPadded(payload []byte) error {
	if len(payload) < paddedSize {
		return errors.New("a padded hello is too short")
	}
	l := &s.liveness
	l.mu.Lock()
	news := l.sizing.note(binary.BigEndian.Uint64(payload), len(payload)+channel.Overhead)
	l.mu.Unlock()
	if news && payload[8] == 1 && s.onChannel() {
		s.sendHello(false)
	}
	return nil
}
