package textfile

import (
	"io"
	"strings"
	"testing"
)

func TestFormat(t *testing.T) {
	for text, want := range map[string]Format{
		"\x38\x7a\x7a\x10\x00\x0d\x00\x01\x00\x00\x00\x08":      MRT,
		"\xfe\xff\x00#\x00\r\x00\n\x001\x00|\x002\x00|\x000":    Other,
		"\ufeff# made by hand\r\nBGP4MP_ET|1.5|A|":              BGPDump,
		strings.Repeat("% terms\n", 1000) + "\naut-num:  AS1\n": RPSL,
		"as-block: AS1 - AS9\nsource: TEST\n":                   RPSL,
		"route6:2001:db8::/32\r":                                RPSL,
		"\xff\xfe \x00{\x00\"\x00":                              JSON,
		"Source: CAIDA\n1|2|0\n":                                Other,
		"<html><pre>\naut-num: AS1\n":                           Other,
		"":                                                      Other,
	} {
		f, err := New(strings.NewReader(text), "f", 1<<20)
		if err != nil {
			t.Fatal(err)
		}
		got := f.Format()
		if rest, _ := io.ReadAll(f.Reader()); got != want || string(rest) != text {
			t.Errorf("%.30q: got format %d, want %d, and %d bytes left", text, got, want, len(rest))
		}
	}
}
