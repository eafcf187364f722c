package session

import (
	"testing"
	"time"
)

func TestCadenceIsJitteredAndShared(t *testing.T) {
	const interval = 48 * time.Millisecond
	c, now, seen := newCadence(7, 1), time.Now(), map[time.Duration]bool{}
	now = now.Add(c.pause(now, interval))
	for range 1000 {
		pause := c.pause(now, interval)
		if pause < interval*3/4 || pause > interval {
			t.Fatalf("a pause of %v at an interval of %v", pause, interval)
		}
		if late := newCadence(7, 2).pause(now.Add(time.Millisecond), interval); late != pause-time.Millisecond {
			t.Fatalf("a session that ran 1 ms later waits %v, and the first %v", late, pause)
		}
		now, seen[pause] = now.Add(pause), true
	}
	if len(seen) < 900 {
		t.Errorf("only %d different pauses", len(seen))
	}
}
