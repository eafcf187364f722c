// Package rpsl reads routing registries (RFC 2622 and 4012), as whois output or bulk dumps: the links that
// aut-num objects describe, and the origins in route objects.
package rpsl

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/dtia-routing/dtia/internal/ingest"
	"github.com/dtia-routing/dtia/internal/text/textfile"
)

// maxObject is the size in bytes of the largest object. The largest real ones have a few megabytes.
const maxObject = 64 << 20

// classes are those that are read. Their names stand only at the start of an object.
var classes = []string{"aut-num", "as-set", "route", "route6"}

var errLine = errors.New("the line is neither an attribute nor a comment")

// colorCode is what grep --color and some whois clients put around words.
var colorCode = regexp.MustCompile(`\x1b\[[0-9;]*[mK]`)

// attribute is in lower case, without comments, and with its continuation lines joined.
type attribute struct {
	name  string
	value []byte
	line  int
}

// object begins with the attribute that names its class.
type object []attribute

func (o object) key() string { return string(bytes.TrimSpace(o[0].value)) }

func (o object) has(name string) bool {
	return slices.ContainsFunc(o, func(a attribute) bool { return a.name == name })
}

// list returns the items of all attributes with a name.
func (o object) list(name string) (items []string) {
	for _, a := range o {
		if a.name == name {
			items = textfile.AppendFields(items, string(a.value), "")
		}
	}
	return items
}

// Stats describes a file.
type Stats struct {
	// Objects counts those of the classes that the caller uses.
	Objects int
	ingest.Faults
}

// scanner splits a file into objects.
type scanner struct {
	faults  *ingest.Faults
	visit   func(object) error
	current object
	size    int
	// sourced and unsourced count the objects with and without the attribute that ends them in a registry.
	sourced, unsourced int
}

// scan passes each object to visit, whose error ends the reading.
func scan(f *textfile.File, faults *ingest.Faults, visit func(object) error) error {
	s := &scanner{faults: faults, visit: visit}
	last := 0
	for number, line := range f.Lines() {
		last = number
		if err := s.line(number, line); err != nil {
			return f.Errorf(number, "%w", err)
		}
	}
	truncated := errors.Is(f.Err(), textfile.ErrTruncated)
	if f.Err() != nil && !truncated {
		return f.Err()
	}
	if truncated || len(s.current) > 0 && s.sourced > 0 && s.unsourced == 0 && !s.current.has("source") {
		faults.CutOff = fmt.Sprintf("at line %d", last)
		s.current = s.current[:max(0, len(s.current)-1)] // The last attribute may not be whole.
	}
	if err := s.flush(); err != nil {
		return f.Errorf(last, "%w", err)
	}
	return nil
}

func (s *scanner) line(number int, line []byte) error {
	if bytes.IndexByte(line, '\x1b') >= 0 {
		line = colorCode.ReplaceAll(line, nil)
	}
	if len(bytes.TrimSpace(line)) == 0 {
		return s.flush()
	}
	if bytes.IndexByte([]byte("%#["), line[0]) >= 0 { // A whois client names its server in square brackets.
		return nil
	}
	s.size += len(line)
	if s.size > maxObject {
		return fmt.Errorf("the object is larger than the limit of %d MiB", maxObject>>20)
	}
	line, _, _ = bytes.Cut(line, []byte("#"))
	line = bytes.ReplaceAll(line, []byte("\u00a0"), []byte(" ")) // As in objects copied from a web page.
	if n := len(s.current); n > 0 && (line[0] == ' ' || line[0] == '\t' || line[0] == '+') {
		s.current[n-1].value = append(append(s.current[n-1].value, ' '), bytes.ToLower(line[1:])...)
		return nil
	}
	before, value, found := bytes.Cut(line, []byte(":"))
	name := strings.ToLower(string(bytes.TrimSpace(before)))
	if !found || name == "" || strings.ContainsAny(name, " \t") {
		if name != "" {
			s.faults.Skip("line", int64(number), errLine)
		}
		return nil
	}
	if slices.Contains(classes, name) { // Files joined by cat may lack the blank line.
		if err := s.flush(); err != nil {
			return err
		}
	}
	s.current = append(s.current, attribute{name, bytes.ToLower(value), number})
	return nil
}

func (s *scanner) flush() error {
	o := s.current
	s.current, s.size = s.current[:0], 0
	switch {
	case len(o) == 0:
		return nil
	case o.has("source"):
		s.sourced++
	default:
		s.unsourced++
	}
	return s.visit(o)
}
