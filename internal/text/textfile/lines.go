package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"
)

// MaxLine is the length in bytes of the longest line.
const MaxLine = 1 << 20

// Lines yields each line with its number, from 1, without its LF, CRLF or CR
// and without a byte-order mark. The bytes are valid until the next line.
// Check Err after the loop. A line cut short by an error is not yielded.
func (f *File) Lines() iter.Seq2[int, []byte] {
	return func(yield func(int, []byte) bool) {
		r, err := decode(f.r)
		buf := make([]byte, 0, 64<<10)
		for number := 1; err == nil; {
			var n int
			buf = slices.Grow(buf, 32<<10)
			n, err = r.Read(buf[len(buf):cap(buf)])
			rest := buf[:len(buf)+n]
			hasCR := bytes.IndexByte(rest, '\r') >= 0
			for ; len(rest) > 0; number++ {
				line, after, ok := cutLine(rest, hasCR, errors.Is(err, io.EOF))
				if len(line) > MaxLine {
					f.err = &Error{f.name, number, fmt.Errorf("the line is longer than the limit of %d bytes", MaxLine)}
					return
				}
				if !ok {
					break
				}
				// Files joined by cat have a mark in mid-file too.
				if !yield(number, bytes.TrimPrefix(line, []byte(bom))) {
					return
				}
				rest = after
			}
			buf = append(buf[:0], rest...)
		}
		if !errors.Is(err, io.EOF) {
			f.err = &Error{File: f.name, Err: withoutPath(err)}
		}
	}
}

// cutLine splits off the first line. If that may go on, ok is false.
func cutLine(data []byte, hasCR, atEnd bool) (line, after []byte, ok bool) {
	var end int
	if hasCR {
		end = bytes.IndexAny(data, "\r\n")
	} else {
		end = bytes.IndexByte(data, '\n')
	}
	switch {
	case end < 0:
		line = bytes.TrimSuffix(data, []byte("\x1a")) // DOS tools end a file with Ctrl-Z.
		return line, nil, atEnd && len(line) > 0
	case data[end] == '\n':
		return data[:end], data[end+1:], true
	case end+1 == len(data):
		return data[:end], nil, atEnd
	default:
		return data[:end], bytes.TrimPrefix(data[end+1:], []byte("\n")), true
	}
}

// Err returns the error that ended Lines early, if any.
func (f *File) Err() error { return f.err }

// Text returns all lines, each ended by LF.
func (f *File) Text() (string, error) {
	var text strings.Builder
	for _, line := range f.Lines() {
		text.Write(line)
		text.WriteByte('\n')
	}
	if f.err != nil {
		return "", f.err
	}
	return text.String(), nil
}
