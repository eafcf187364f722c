package netlab

import (
	"bytes"
	"slices"
	"testing"
)

func FuzzUpdatesAreCounted(f *testing.F) {
	message := func(kind byte, body ...byte) []byte {
		return slices.Concat(bytes.Repeat([]byte{0xff}, 16), []byte{0, byte(19 + len(body)), kind}, body)
	}
	header := make([]byte, 20)
	header[12] = 0x50
	// The prefix 10.0.255.0/24 ends as a marker begins.
	update, keepalive := message(2, 0, 4, 24, 10, 0, 255), message(4)
	for want, payload := range [][]byte{
		keepalive, slices.Concat(update[20:], update), slices.Concat(update, keepalive, update[:20]),
	} {
		segment := slices.Concat(header, payload)
		if got := updatesIn(segment); got != want {
			f.Errorf("%d UPDATEs in %x, want %d", got, payload, want)
		}
		f.Add(segment)
	}
	f.Fuzz(func(t *testing.T, segment []byte) {
		if got := updatesIn(segment); got*bgpHeader > len(segment) {
			t.Errorf("%d UPDATEs in %d bytes", got, len(segment))
		}
	})
}
