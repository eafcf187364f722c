package textfile

import (
	"bufio"
	"compress/bzip2"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
)

// maxLayers allows for an archive that a web server compressed once more.
const maxLayers = 2

var errDamaged = errors.New("download or copy it again")

// ErrTruncated is in the error of an archive that ends early. What came before it is sound.
var ErrTruncated = fmt.Errorf("truncated; %w", errDamaged)

// unpack takes off the layers of compression that it finds by their magic.
func unpack(source io.Reader, limit int64) (r *bufio.Reader, packed bool, err error) {
	for layer := 0; ; layer++ {
		r = bufio.NewReader(&limited{r: source, limit: limit})
		head, err := r.Peek(10)
		if err != nil && !errors.Is(err, io.EOF) {
			return nil, false, err
		}
		switch {
		case hasPrefix(r, "\x1f\x8b"):
			z, err := gzip.NewReader(r)
			if err != nil {
				return nil, false, archiveError("gzip", err)
			}
			source = archive{z, "gzip"}
		case hasPrefix(r, "BZh") && (len(head) == 3 || '1' <= head[3] && head[3] <= '9'):
			source = archive{bzip2.NewReader(r), "bzip2"}
		default:
			return r, layer > 0, nil
		}
		if layer == maxLayers {
			return nil, false, fmt.Errorf("it is compressed more than %d times over; unpack it first", maxLayers)
		}
	}
}

func hasPrefix(r *bufio.Reader, magic string) bool {
	head, _ := r.Peek(len(magic)) // A read error comes back with the next read.
	return string(head) == magic
}

// archive puts a decompressor's errors into a user's words.
type archive struct {
	r    io.Reader
	kind string
}

func (a archive) Read(p []byte) (int, error) {
	n, err := a.r.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = archiveError(a.kind, err)
	}
	return n, err
}

func archiveError(kind string, err error) error {
	switch {
	case errors.Is(err, errDamaged), errors.As(err, new(tooLarge)), errors.As(err, new(*fs.PathError)):
		return err
	case errors.Is(err, io.ErrUnexpectedEOF):
		return fmt.Errorf("the %s archive is %w", kind, ErrTruncated)
	default:
		return fmt.Errorf("the %s archive is damaged (%w); %w", kind, err, errDamaged)
	}
}

// limited fails once more than limit bytes have passed, and repeats its first
// error, which a Peek might otherwise swallow.
type limited struct {
	r           io.Reader
	limit, read int64
	err         error
}

func (l *limited) Read(p []byte) (n int, err error) {
	if l.err != nil {
		return 0, l.err
	}
	n, l.err = l.r.Read(p)
	l.read += int64(n)
	if l.read > l.limit {
		n, l.err = 0, tooLarge(l.limit)
	}
	return n, l.err
}

type tooLarge int64

func (t tooLarge) Error() string {
	size := fmt.Sprintf("%d bytes", int64(t))
	if t%(1<<20) == 0 {
		size = fmt.Sprintf("%d MiB", int64(t>>20))
	}
	return "the content is larger than the limit of " + size
}
