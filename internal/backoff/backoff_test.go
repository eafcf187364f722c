package backoff

import (
	"testing"
	"time"
)

func TestPausesDoubleUpToTheLimit(t *testing.T) {
	exact, jittered := Backoff{Min: 100, Max: 500}, Backoff{Min: 100, Max: 500}
	for range 2 {
		for _, want := range []time.Duration{100, 200, 400, 500, 500} {
			if got := exact.Next(); got != want {
				t.Errorf("a pause of %v, want %v", got, want)
			}
			if got := jittered.Jittered(); got < want/2 || got > want {
				t.Errorf("a jittered pause of %v, want from half to all of %v", got, want)
			}
		}
		exact.Reset()
		jittered.Reset()
	}
}
