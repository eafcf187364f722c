package faultnet

import (
	"net"
	"net/netip"
	"testing"
	"testing/synctest"
	"time"
)

func pair(t *testing.T) (a, b *Conn) {
	t.Helper()
	var network Memory
	listen := func() *Conn {
		conn, err := network.Listen()
		if err != nil {
			t.Fatal(err)
		}
		return Wrap(conn)
	}
	return listen(), listen()
}

func address(c *Conn) netip.AddrPort { return c.LocalAddr().(*net.UDPAddr).AddrPort() }

// send returns how many of count packets arrive within a minute, and when the last did.
func send(t *testing.T, from, to *Conn, count, size int) (int, time.Duration) {
	t.Helper()
	start := time.Now()
	for range count {
		if _, err := from.WriteTo(make([]byte, size), to.LocalAddr()); err != nil {
			t.Fatal(err)
		}
	}
	if err := to.SetReadDeadline(start.Add(time.Minute)); err != nil {
		t.Fatal(err)
	}
	arrived, last := 0, time.Duration(0)
	for buffer := make([]byte, 2000); ; arrived++ {
		if _, _, err := to.ReadFrom(buffer); err != nil {
			return arrived, last
		}
		last = time.Since(start)
	}
}

func TestConditions(t *testing.T) {
	for name, c := range map[string]struct {
		conditions       Conditions
		size             int
		least, most      int
		earliest, latest time.Duration
	}{
		"clean":     {Conditions{}, 100, 1000, 1000, 0, 0},
		"cut":       {Conditions{Cut: true}, 100, 0, 0, 0, 0},
		"loss":      {Conditions{Loss: 0.5}, 100, 380, 620, 0, 0},
		"at MTU":    {Conditions{MTU: 1280}, 1252, 1000, 1000, 0, 0},
		"above MTU": {Conditions{MTU: 1280}, 1253, 0, 0, 0, 0},
		"delay": {Conditions{Delay: time.Second, Jitter: time.Second}, 100, 1000,
			1000, 1500 * time.Millisecond, 2 * time.Second},
	} {
		synctest.Test(t, func(t *testing.T) {
			a, b := pair(t)
			a.SetOutbound(address(b), c.conditions)
			n, last := send(t, a, b, 1000, c.size)
			if n < c.least || n > c.most || last < c.earliest || last > c.latest {
				t.Errorf("%s: %d packets arrived, the last after %v", name, n, last)
			}
			if n, _ := send(t, b, a, 10, c.size); n != 10 {
				t.Errorf("%s: %d of 10 packets came the other way", name, n)
			}
		})
	}
}

func TestInboundCutAndPause(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := pair(t)
		b.SetInbound(address(a), Conditions{Cut: true})
		if n, _ := send(t, a, b, 5, 10); n != 0 || !b.Faulty(address(a)) {
			t.Errorf("%d packets passed a cut", n)
		}
		b.SetInbound(address(a), Conditions{})
		b.Pause(2 * time.Second)
		if n, last := send(t, a, b, 5, 10); n != 5 || last != 2*time.Second || b.Faulty(address(a)) {
			t.Errorf("%d packets arrived after %v, want 5 after the pause", n, last)
		}
	})
}
