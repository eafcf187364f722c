package cli

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestALogGetsALineNowAndThen(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log strings.Builder
		m := NewMeter(&log, 25, "links")
		for range 25 {
			time.Sleep(time.Second)
			m.Step()
		}
		m.Close()
		if want := "10 of 25 links, about 15s left\n20 of 25 links, about 5s left\n"; log.String() != want {
			t.Errorf("got %q, want %q", log.String(), want)
		}
	})
}
