package channel

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/internal/transport/socket"
)

var secret = bytes.Repeat([]byte{7}, SecretSize)

// receiver is the end of a channel that did not dial. The test feeds it as the socket's reader would.
type receiver struct {
	*Channel
	got [][]byte
}

func newReceiver() *receiver {
	r := new(receiver)
	r.Channel = Open(Config{
		Socket: socket.New(must(new(faultnet.Memory).Listen())), Secret: secret, Traffic: true,
		Control: func(_ Kind, payload []byte, _ socket.Source) { r.got = append(r.got, slices.Clone(payload)) },
	})
	return r
}

// feed reports whether a datagram's payload was delivered, and else why not.
func (r *receiver) feed(datagram []byte) (socket.Drop, bool) {
	drops, delivered := r.config.Socket.Drops(), len(r.got)
	r.receive(socket.Run{Data: slices.Clone(datagram), Size: len(datagram)}, socket.Source{})
	if r.queue.count > 0 {
		r.openChunk(r.queue.pop(), nil, func(payloads [][]byte) { r.got = append(r.got, slices.Clone(payloads[0])) })
	}
	for reason, count := range r.config.Socket.Drops() {
		if count != drops[reason] {
			return socket.Drop(reason), len(r.got) > delivered
		}
	}
	return 0xff, len(r.got) > delivered
}

func sealed(from schedule, counter uint64, payload string) []byte {
	s, datagram := sealer{schedule: from, counter: counter}, make([]byte, len(payload)+Overhead)
	s.seal(datagram, []byte(payload), 1)
	return datagram
}

func TestBadDatagramsAreDroppedAndCounted(t *testing.T) {
	for kind := range kinds {
		r, from := newReceiver(), schedule{secret, true, kind}
		good := sealed(from, 10_000, "payload")
		expect := func(what string, datagram []byte, want socket.Drop) {
			t.Helper()
			if reason, ok := r.feed(datagram); ok || reason != want {
				t.Errorf("kind %d, %s: delivered %v, reason %d, want %v", kind, what, ok, reason, want)
			}
		}
		for i := 1; i < len(good); i++ {
			changed := slices.Clone(good)
			changed[i] ^= 1
			expect("a changed bit", changed, socket.Forged)
		}
		expect("no tag", good[:Overhead-1], socket.Cut)
		expect("a byte short", good[:len(good)-1], socket.Forged)
		expect("another kind", append([]byte{byte((kind + 1) % kinds)}, good[1:]...), socket.Forged)
		expect("no kind", append([]byte{byte(kinds)}, good[1:]...), socket.Unknown)
		expect("this end's own", sealed(schedule{secret, false, kind}, 0, ""), socket.Forged)
		expect("another session's", sealed(schedule{make([]byte, SecretSize), true, kind}, 0, ""), socket.Forged)
		// None of those has moved the window.
		if _, ok := r.feed(good); !ok || string(r.got[0]) != "payload" {
			t.Fatalf("kind %d: got %q", kind, r.got)
		}
		expect("a replay", good, socket.Replayed)
		expect("an old one", sealed(from, 1, ""), socket.Replayed)
	}
}

func TestKeysChangeWithinTheLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const limit = 1 << 23
		r, from := newReceiver(), schedule{secret, true, Traffic}
		// Out of order across a change of key, and then past epochs that were lost whole.
		for _, counter := range []uint64{limit - 2, limit, limit - 1, 2 * limit, 9 * limit, 9*limit - 1} {
			if reason, ok := r.feed(sealed(from, counter, "x")); !ok {
				t.Errorf("counter %d: %v", counter, reason)
			}
		}
		s, datagram := sealer{schedule: from, counter: limit - 1}, make([]byte, Overhead)
		for _, underFirstKey := range []bool{true, false} {
			s.seal(datagram, nil, 1)
			_, err := from.key(0).Open(nil, nonceOf(datagram), datagram[headerSize:], nil)
			if (err == nil) != underFirstKey {
				t.Errorf("counter %d under the first key: %v", counterOf(datagram), err)
			}
		}
		if _, ok := r.feed(sealed(from, 20*limit, "x")); ok {
			t.Error("a second far key was made at once")
		}
		time.Sleep(jumpPause)
		if reason, ok := r.feed(sealed(from, 20*limit, "x")); !ok {
			t.Errorf("after the pause: %v", reason)
		}
	})
}

func TestWindowAgainstASet(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, words := range []int{controlWindow, trafficWindow} {
		w, seen, newest := window{words: make([]uint64, words)}, map[uint64]bool{}, uint64(0)
		for range 200_000 {
			reach := []uint64{4, 70, 2 * w.span()}[random.IntN(3)]
			counter := newest - min(newest, reach) + random.Uint64N(reach+reach/2)
			if random.IntN(1000) == 0 {
				counter += 2 * w.span()
			}
			want := !seen[counter] && counter+w.span() >= newest
			if w.fresh(counter) != want {
				t.Fatalf("after %d, counter %d is fresh: %v", newest, counter, !want)
			}
			if want {
				w.mark(counter)
				seen[counter], newest = true, max(newest, counter)
			}
		}
	}
}

// FuzzReceive holds that nothing is delivered but what the other end sealed, and that all else is counted.
func FuzzReceive(f *testing.F) {
	var genuine [][]byte
	for kind := range kinds {
		genuine = append(genuine, sealed(schedule{secret, true, kind}, 5, "payload"))
		f.Add(genuine[kind])
		f.Add(genuine[kind][:Overhead])
	}
	f.Fuzz(func(t *testing.T, datagram []byte) {
		if len(datagram) < socket.PrefixSize || len(datagram) > socket.MaxDatagram {
			return // The socket drops these.
		}
		reason, ok := newReceiver().feed(datagram)
		if ok != slices.ContainsFunc(genuine, func(g []byte) bool { return bytes.Equal(g, datagram) }) ||
			ok != (reason == 0xff) {
			t.Errorf("delivered: %v, with reason %d", ok, reason)
		}
	})
}

// BenchmarkDrop is the cost of a bad datagram of full size.
func BenchmarkDrop(b *testing.B) {
	r, from := newReceiver(), schedule{secret, true, Hello}
	replayed, forged := sealed(from, 0, string(make([]byte, 1400))), sealed(from, 1, string(make([]byte, 1400)))
	r.feed(replayed)
	forged[headerSize] ^= 1
	for name, datagram := range map[string][]byte{"replayed": replayed, "forged": forged} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				r.receive(socket.Run{Data: datagram, Size: len(datagram)}, socket.Source{})
			}
		})
	}
}
