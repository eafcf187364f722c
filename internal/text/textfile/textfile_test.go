package textfile

import (
	"bytes"
	"compress/gzip"
	"encoding/hex"
	"errors"
	"io"
	"io/fs"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const clean = "a b\n\ncafé\n"

// bzipped is clean, as bzip2 packs it.
func bzipped() string {
	data, _ := hex.DecodeString(
		"425a68393141592653590299b5ac0000025114001040003900002008002000221826843021716242adf1772453850900299b5ac0")
	return string(data)
}

func gzipped(text string) string {
	var b bytes.Buffer
	z := gzip.NewWriter(&b)
	_, _ = z.Write([]byte(text))
	z.Close()
	return b.String()
}

func encoded(e encoding.Encoding, text string) string {
	s, _ := e.NewEncoder().String(text)
	return s
}

func text(r io.Reader, limit int64) (string, error) {
	f, err := New(r, "f", limit)
	if err != nil {
		return "", err
	}
	return f.Text()
}

func forms() map[string]string {
	crlf := strings.ReplaceAll(clean, "\n", "\r\n")
	return map[string]string{
		"plain": clean, "no last line end": strings.TrimSpace(clean), "CRLF": crlf, "Ctrl-Z": crlf + "\x1a",
		"CR": strings.ReplaceAll(clean, "\n", "\r"), "marks": bom + "a b\n\n" + bom + "café\n",
		"UTF-16LE":          encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), crlf),
		"UTF-16BE":          encoded(unicode.UTF16(unicode.BigEndian, unicode.UseBOM), clean),
		"UTF-16LE unmarked": encoded(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), clean),
		"UTF-16BE unmarked": encoded(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), clean),
		"UTF-32":            encoded(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), clean),
		"gzip":              gzipped(clean), "bzip2": bzipped(), "both": gzipped(bzipped()),
		"joined gzips": gzipped(clean[:2]) + gzipped(clean[2:]),
	}
}

func TestEveryFormReadsAlike(t *testing.T) {
	for name, data := range forms() {
		if got, err := text(strings.NewReader(data), 1000); got != clean || err != nil {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	long := gzipped(strings.Repeat("0123456789\n", 1000))
	for data, want := range map[string]string{
		long[:len(long)/2]:                     "f: the gzip archive is truncated",
		long[:5]:                               "f: the gzip archive is truncated",
		long[:len(long)-8] + "12345678":        "f: the gzip archive is damaged",
		bzipped()[:30]:                         "f: the bzip2 archive is truncated",
		gzipped(gzipped(long)):                 "compressed more than 2 times",
		"\n <!DOCTYPE HTML>":                   "f: this is an HTML",
		gzipped("<html>404</html>"):            "f: this is an HTML",
		"PK\x03\x04":                           "zip archive",
		"\x7fELF\x02\x01\x01\x00":              "binary data",
		"a\n" + strings.Repeat("x", MaxLine+1): "f:2: the line is longer",
		gzipped(strings.Repeat("\n", 2<<20+1)): "f: the content is larger than the limit of 2 MiB",
	} {
		if _, err := text(strings.NewReader(data), 2<<20); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %q", err, want)
		}
	}
}

func TestTruncationYieldsNoPartOfALine(t *testing.T) {
	f, err := New(io.MultiReader(strings.NewReader(strings.Repeat("whole\n", 200)+"wh"),
		iotest.ErrReader(io.ErrUnexpectedEOF)), "f", 1<<20)
	if err != nil {
		t.Fatal(err)
	}
	for n, line := range f.Lines() {
		if string(line) != "whole" {
			t.Errorf("line %d is %q", n, line)
		}
	}
	if !errors.Is(f.Err(), io.ErrUnexpectedEOF) {
		t.Errorf("error %v", f.Err())
	}
}

func TestDamageOutranksTheNonsenseItCauses(t *testing.T) {
	whole := gzipped(strings.Repeat("nonsense\n", 100_000))
	for data, want := range map[string]string{
		whole: "f:1: bad", whole[:len(whole)-8] + "12345678": "f: the gzip archive is damaged",
	} {
		f, _ := New(strings.NewReader(data), "f", 1<<20)
		if err := f.Errorf(1, "bad"); !strings.HasPrefix(err.Error(), want) {
			t.Errorf("error %v, want %q", err, want)
		}
	}
}

func TestOpenNamesThePathOnce(t *testing.T) {
	dir := t.TempDir()
	for _, path := range []string{dir, filepath.Join(dir, "absent")} {
		_, err := ReadText(path, 10)
		if err == nil || strings.Count(err.Error(), dir) != 1 || errors.Is(err, fs.ErrNotExist) == (path == dir) {
			t.Errorf("%s: error %v", path, err)
		}
	}
}

// FuzzText checks that the result does not depend on where reads end.
func FuzzText(f *testing.F) {
	f.Add(strings.Repeat("a\r\nb\rc\n\r", 200))
	for _, data := range forms() {
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data string) {
		whole, errWhole := text(strings.NewReader(data), 1<<16)
		bytewise, errBytewise := text(iotest.OneByteReader(strings.NewReader(data)), 1<<16)
		if whole != bytewise || (errWhole == nil) != (errBytewise == nil) || strings.Contains(whole, "\r") {
			t.Errorf("%q, %v at once; %q, %v byte by byte", whole, errWhole, bytewise, errBytewise)
		}
	})
}
