package quicnet

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"testing"
)

func FuzzReadFrame(f *testing.F) {
	const limit = 64
	for _, seed := range []string{
		"", "\x00", "\x03abcd", "\x05abc", "\x41", "\xff\xff\xff\xff\xff\xff\xff\xff\xff\x7f",
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		frame, err := ReadFrame(bufio.NewReader(bytes.NewReader(data)), limit)
		size, at := binary.Uvarint(data)
		whole := at > 0 && size <= limit && int(size) <= len(data)-at
		if whole != (err == nil) || whole && !bytes.Equal(frame, data[at:][:size]) {
			t.Errorf("%x gave %x, %v", data, frame, err)
		}
	})
}
