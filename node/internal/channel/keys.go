package channel

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/binary"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/dtia-routing/dtia/internal/transport/socket"
)

const (
	// SecretSize is the size of the secret that the two ends share.
	SecretSize = 32
	// A key seals 2^23 datagrams, the limit for AES-GCM in RFC 9001 section 6.6.
	// The rest of the counter is the key's epoch.
	epochShift = 23
	// jumpPause is the least time between two keys made for datagrams that skip a whole epoch.
	jumpPause = 10 * time.Millisecond
)

// schedule gives the keys of one kind in one direction.
type schedule struct {
	secret     []byte
	fromDialer bool
	kind       Kind
}

// key is the cipher of an epoch. The zero value is that of none.
type key struct {
	cipher.AEAD
	epoch uint64
}

func (k key) serves(epoch uint64) bool { return k.AEAD != nil && k.epoch == epoch }

func (s schedule) key(epoch uint64) key {
	info := []byte{0, byte(s.kind)}
	if s.fromDialer {
		info[0] = 1
	}
	raw := must(hkdf.Expand(sha256.New, s.secret, string(binary.BigEndian.AppendUint64(info, epoch)), 16))
	return key{must(cipher.NewGCM(must(aes.NewCipher(raw)))), epoch}
}

// must is for calls that fail only for a wrong size, where sizes are constant.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// sealer makes the datagrams of one kind. Its lock is held until they are sent, so they leave in order.
type sealer struct {
	sync.Mutex
	schedule schedule
	current  key
	counter  uint64
	buffer   []byte
}

// seal fills a datagram, which is Overhead longer than the payload.
func (s *sealer) seal(datagram, payload []byte, to socket.ChannelID) {
	if epoch := s.counter >> epochShift; !s.current.serves(epoch) {
		s.current = s.schedule.key(epoch)
	}
	putHeader(datagram, s.schedule.kind, to, s.counter)
	s.counter++
	s.current.Seal(datagram[headerSize:headerSize], nonceOf(datagram), payload, nil)
}

// opener checks the datagrams of one kind, on one goroutine. Only an authentic one moves its window or epoch.
type opener struct {
	schedule schedule
	window   window
	// keys holds those of the window's newest epoch and the two beside it, by epoch modulo 3.
	keys  [3]key
	jumps *rate.Limiter
}

// open decrypts a datagram in place, or says why it is dropped.
func (o *opener) open(datagram []byte) (payload []byte, reason socket.Drop, ok bool) {
	if len(datagram) < Overhead {
		return nil, socket.Cut, false
	}
	counter := counterOf(datagram)
	if !o.window.fresh(counter) {
		return nil, socket.Replayed, false
	}
	k := o.key(counter >> epochShift)
	if k == nil {
		return nil, socket.Forged, false
	}
	sealed := datagram[headerSize:]
	payload, err := k.Open(sealed[:0], nonceOf(datagram), sealed, nil)
	if err != nil {
		return nil, socket.Forged, false
	}
	o.window.mark(counter)
	return payload, 0, true
}

// key returns the cipher for a fresh counter's epoch. A forger could name a new epoch
// in each datagram, so one beyond the next gets a cipher only now and then, and else nil.
func (o *opener) key(epoch uint64) cipher.AEAD {
	if epoch > o.window.newest>>epochShift+1 {
		if !o.jumps.Allow() {
			return nil
		}
		return o.schedule.key(epoch).AEAD
	}
	k := &o.keys[epoch%uint64(len(o.keys))]
	if !k.serves(epoch) {
		*k = o.schedule.key(epoch)
	}
	return k.AEAD
}
