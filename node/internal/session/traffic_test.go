package session

import (
	"fmt"
	"net"
	"slices"
	"testing"
	"time"
)

// loop is a session on loopback whose receiver counts.
type loop struct {
	sender  *end
	arrived chan int
}

func newLoop(t testing.TB) loop {
	a, b := newEnds(t, func() (net.PacketConn, error) { return net.ListenPacket("udp4", "127.0.0.1:0") })
	l := loop{a, make(chan int, 4096)}
	a.config.Interval = MaxInterval
	b.config.Traffic = func(_ *Session, payloads [][]byte) { l.arrived <- len(payloads) }
	connect(t, a, b)
	return l
}

func (l loop) await(t testing.TB, count int, timeout *time.Timer) {
	for count > 0 {
		select {
		case n := <-l.arrived:
			count -= n
		case <-timeout.C:
			t.Fatalf("%d payloads did not come", count)
		}
	}
}

func TestTrafficAllocatesNothing(t *testing.T) {
	l, timeout := newLoop(t), time.NewTimer(time.Minute)
	payloads := slices.Repeat([][]byte{make([]byte, 1100)}, 50)
	allocations := testing.AllocsPerRun(200, func() {
		l.sender.SendTraffic(payloads)
		l.await(t, len(payloads), timeout)
	})
	// The race detector empties pools at random.
	if allocations > 0 && !raceDetector {
		t.Errorf("%v allocations for each batch", allocations)
	}
}

// BenchmarkTraffic seals, sends, receives and opens, with a few batches in flight.
func BenchmarkTraffic(b *testing.B) {
	for _, c := range []struct{ size, batch int }{{1443, 44}, {100, 44}, {1443, 1}} {
		b.Run(fmt.Sprintf("%dx%d", c.size, c.batch), func(b *testing.B) {
			l, timeout := newLoop(b), time.NewTimer(time.Minute)
			payloads := slices.Repeat([][]byte{make([]byte, c.size)}, c.batch)
			b.SetBytes(int64(c.size * c.batch))
			b.ReportAllocs()
			inFlight := 0
			for b.Loop() {
				l.sender.SendTraffic(payloads)
				for inFlight += c.batch; inFlight > maxInFlight; {
					select {
					case n := <-l.arrived:
						inFlight -= n
					case <-timeout.C:
						b.Fatal("payloads were lost")
					}
				}
			}
		})
	}
}

const maxInFlight = 176
