// Package textfile opens the files that users bring. It undoes gzip and bzip2,
// byte-order marks, UTF-16 and foreign line ends, enforces a limit on the size
// after decompression, and says what a file is when it is not text. Table
// reads rows and columns.
package textfile

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/dtia-routing/dtia/internal/text/textfmt"
)

// StdinName stands for standard input in errors.
const StdinName = "standard input"

// File is an input that is read once: by Lines, Text, Bytes, Reader or TextReader.
type File struct {
	name   string
	r      *bufio.Reader // decompressed, but not yet decoded
	packed bool
	closer io.Closer
	err    error
}

// Open opens a path, or standard input for "-". Reading fails past limit
// bytes, counted after decompression. The caller closes the file.
func Open(path string, limit int64) (*File, error) {
	if path == "-" {
		return New(os.Stdin, StdinName, limit)
	}
	r, err := os.Open(path)
	if err != nil {
		return nil, &Error{File: textfmt.Name(path), Err: withoutPath(err)}
	}
	f, err := New(r, path, limit)
	if err != nil {
		r.Close()
		return nil, err
	}
	f.closer = r
	return f, nil
}

// New is Open for a stream, which errors call by name.
func New(r io.Reader, name string, limit int64) (*File, error) {
	name = textfmt.Name(name)
	plain, packed, err := unpack(r, limit)
	if err != nil {
		return nil, &Error{File: name, Err: withoutPath(err)}
	}
	return &File{name: name, r: plain, packed: packed}, nil
}

// ReadText opens a path and returns its Text.
func ReadText(path string, limit int64) (string, error) {
	f, err := Open(path, limit)
	if err != nil {
		return "", err
	}
	defer f.Close()
	return f.Text()
}

// Name returns what errors call the file.
func (f *File) Name() string { return f.name }

// Close closes what Open opened.
func (f *File) Close() {
	if f.closer != nil {
		f.closer.Close()
	}
}

// HasPrefix reports whether the decompressed bytes begin with magic.
func (f *File) HasPrefix(magic string) bool { return hasPrefix(f.r, magic) }

// Bytes returns the decompressed content as it is, for binary formats, whose
// own limit may be lower than the file's.
func (f *File) Bytes(limit int64) ([]byte, error) {
	data, err := io.ReadAll(&limited{r: f.r, limit: limit})
	if err != nil {
		return nil, &Error{File: f.name, Err: withoutPath(err)}
	}
	return data, nil
}

// Reader returns the decompressed content as it is, for binary formats that are read as a stream.
func (f *File) Reader() *bufio.Reader { return f.r }

// TextReader returns the content as UTF-8 without a byte-order mark, for formats that have no lines.
func (f *File) TextReader() (io.Reader, error) {
	text, err := decode(f.r)
	if err != nil {
		return nil, &Error{File: f.name, Err: withoutPath(err)}
	}
	r := bufio.NewReader(text)
	if hasPrefix(r, bom) {
		_, err = r.Discard(len(bom))
	}
	return r, err
}

// Errorf returns an Error at a line, or about the whole file if line is 0. It
// ends the reading. A damaged archive can yield nonsense before its checksum
// fails, so if such damage follows soon, that is the error instead.
func (f *File) Errorf(line int, format string, args ...any) error {
	cause := fmt.Errorf(format, args...)
	if f.packed {
		if _, err := f.r.Discard(4 << 20); errors.Is(err, errDamaged) {
			return &Error{File: f.name, Err: err}
		}
	}
	return &Error{f.name, line, cause}
}

// Error is a fault in a file. It prints as file:line: cause.
type Error struct {
	File string
	Line int // 0 if no one line is at fault
	Err  error
}

func (e *Error) Error() string {
	if e.Line == 0 {
		return fmt.Sprintf("%s: %v", e.File, e.Err)
	}
	return fmt.Sprintf("%s:%d: %v", e.File, e.Line, e.Err)
}

func (e *Error) Unwrap() error { return e.Err }

// withoutPath keeps an Error from naming the file twice.
func withoutPath(err error) error {
	if path, ok := errors.AsType[*fs.PathError](err); ok {
		return path.Err
	}
	return err
}
