package flow

import (
	"io"
	"math/rand/v2"
	"net/netip"
	"reflect"
	"testing"
	"testing/synctest"
	"time"
)

func TestTallyAgreesWithASet(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		var tally Tally
		seen, duplicated := map[int]bool{}, 0
		for range 60 {
			n := rng.IntN(50)
			if tally.Arrive(Datagram{Number: n}, 0) == seen[n] {
				t.Fatalf("datagram %d: seen before is %v", n, seen[n])
			}
			if seen[n] {
				duplicated++
			}
			seen[n] = true
			first, want := rng.IntN(55), 0
			end := first + rng.IntN(20)
			for i := first; i < end; i++ {
				if !seen[i] {
					want++
				}
			}
			if got := tally.Missing(first, end); got != want || tally.Duplicated != duplicated {
				t.Fatalf("%d missing from %d to %d, want %d; %+v", got, first, end, want, tally)
			}
		}
	}
}

func TestAStalledSenderMakesNoGap(t *testing.T) {
	tally := Tally{Interval: 2}
	tally.Arrive(Datagram{0, 0}, 1)
	tally.Arrive(Datagram{1, 100}, 101)
	if gap := tally.TakeGap(2, 150); gap != 2 {
		t.Errorf("a late sender made a gap of %d", gap)
	}
	tally.Arrive(Datagram{2, 102}, 200)
	if gap := tally.TakeGap(3, 200); gap != 50 {
		t.Errorf("a late arrival made a gap of %d, want 50", gap)
	}
	if gap := tally.TakeGap(4, 270); gap != 70 {
		t.Errorf("the open gap is %d, want 70", gap)
	}
}

// connect returns sockets on two hosts. For each packet from the first, delays gives the delay of each copy.
func connect(t *testing.T, from, to string, delays func(number int) []time.Duration) (Conn, Conn) {
	var a, b MemoryHost
	out, in := a.Device(true), b.Device(true)
	t.Cleanup(func() {
		out.Close()
		in.Close()
	})
	go func() { _, _ = io.Copy(out, in) }()
	go func() {
		for number := 0; ; number++ {
			buffer := make([]byte, 200)
			n, err := out.Read(buffer)
			if err != nil {
				return
			}
			for _, delay := range delays(number) {
				time.AfterFunc(delay, func() { _, _ = in.Write(buffer[:n]) })
			}
		}
	}()
	return a.Listen(netip.MustParseAddr(from)), b.Listen(netip.MustParseAddr(to))
}

func TestLateIsNotLost(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		from, to := connect(t, "192.0.2.1", "192.0.2.2", func(n int) []time.Duration {
			switch {
			case n >= 10 && n < 30:
				return nil
			case n == 40:
				return []time.Duration{0, time.Millisecond}
			case n == 99:
				return []time.Duration{500 * time.Millisecond}
			}
			return []time.Duration{0}
		})
		f := Start(from, to, Options{Rate: 100, Size: 101})
		time.Sleep(995 * time.Millisecond)
		for _, want := range []Loss{{Sent: 100, Lost: 20, Duplicated: 1}, {Sent: 100}} {
			if got, err := TakeLoss(t.Context(), []*Flow{f}, time.Second); got != want || err != nil {
				t.Errorf("got %+v, %v; want %+v", got, err, want)
			}
		}
		time.Sleep(time.Minute)
		report := f.Report()
		var sum Bin
		for _, b := range report.Bins {
			sum = Bin{sum.Sent + b.Sent, sum.Lost + b.Lost, sum.Arrived + b.Arrived}
		}
		if report.Loss != (Loss{6200, 20, 1}) || report.LongestGapMs != 210 || sum != (Bin{6200, 20, 6180}) ||
			len(report.Bins) > maxBins {
			t.Errorf("%+v, a gap of %v ms, and %d bins of %+v", report.Loss, report.LongestGapMs, len(report.Bins), sum)
		}
	})
}

func TestPing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for dropped, want := range map[int]bool{5: true, 50: false} {
			from, to := connect(t, "2001:db8::1", "2001:db8::2", func(n int) []time.Duration {
				return make([]time.Duration, min(1, n/dropped))
			})
			if Ping(t.Context(), from, to, time.Second) != want {
				t.Errorf("with the first %d dropped, want %v", dropped, want)
			}
		}
	})
}

func FuzzPacket(f *testing.F) {
	payload := make([]byte, MinSize+1)
	Datagram{7, 9}.put(payload)
	for _, end := range []string{"192.0.2.1:7", "[2001:db8::1]:7"} {
		f.Add(packet{netip.MustParseAddrPort(end), netip.MustParseAddrPort(end), payload}.marshal())
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		p, ok := parsePacket(b)
		if d, ok := Parse(p.payload); ok && (d.Number < 0 || d.Sent < 0) {
			t.Errorf("accepted %+v", d)
		}
		if !ok {
			return
		}
		again := p.marshal()
		if q, ok := parsePacket(again); !ok || !reflect.DeepEqual(p, q) {
			t.Errorf("%+v came back as %+v", p, q)
		}
		again[len(again)-1]++
		if _, ok := parsePacket(again); ok {
			t.Error("a damaged packet was accepted")
		}
	})
}
