// Package rpki reads what the validators rpki-client and Routinator export as JSON, and validates origins
// by RFC 6811. It checks no signature: that is the validator's work.
package rpki

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/dtia-routing/dtia/internal/ingest"
	"github.com/dtia-routing/dtia/internal/text/textfile"
	"github.com/dtia-routing/dtia/region"
)

const (
	// maxSize is the size in bytes of the largest file, after decompression. Routinator's jsonext has some 400 MB.
	maxSize = 4 << 30
	// maxAge is how long a file without dates of expiry counts as fresh. Manifests last a day or a few.
	maxAge = 7 * 24 * time.Hour
)

var errNotRPKI = errors.New(`this is JSON, but has no list "roas" or "aspas" as rpki-client and Routinator write`)

// Content says what to keep of a file.
type Content uint8

// The two kinds of entries.
const (
	ROAs Content = iota
	ASPAs
)

// File is a validator's output.
type File struct {
	ROAs Validator
	// Providers has the list of each customer with an ASPA. It is empty for one that says it has none.
	Providers map[region.ASN][]region.ASN
	// Entries counts those that were kept.
	Entries int
	ingest.Faults

	name      string
	generated time.Time
	expiries  map[int64]int // entries by Unix time
}

// Read reads one kind of entries, and skips the bad ones. It refuses a file that ends early, since the entries
// that it lacks could be the ones that make a route valid.
func Read(in ingest.Input, content Content) (*File, error) {
	f, err := textfile.New(in, in.Name, maxSize)
	if err != nil {
		return nil, err
	}
	text, err := f.TextReader()
	if err != nil {
		return nil, err
	}
	r := &reader{Decoder: json.NewDecoder(text), content: content}
	r.file = &File{name: f.Name(), Providers: map[region.ASN][]region.ASN{}, expiries: map[int64]int{}}
	err = r.document()
	switch _, syntax := errors.AsType[*json.SyntaxError](err); {
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return nil, f.Errorf(0, "the JSON is cut off after byte %d; export it again", r.InputOffset())
	case syntax:
		return nil, f.Errorf(0, "the JSON is malformed after byte %d: %w", r.InputOffset(), err)
	case err != nil:
		return nil, f.Errorf(0, "%w", err)
	}
	return r.file, nil
}

type reader struct {
	*json.Decoder
	content Content
	file    *File
	isRPKI  bool
}

func (r *reader) document() error {
	if err := r.members(); err != nil {
		return err
	}
	if !r.isRPKI {
		return errNotRPKI
	}
	// Reading to the end also checks an archive's checksum.
	switch _, err := r.Token(); {
	case err == nil:
		return errors.New("a second JSON document follows the first; give each in a file of its own")
	case !errors.Is(err, io.EOF):
		return err
	}
	return nil
}

// each calls item for each member or element of what opens with the delimiter. Null has none.
func (r *reader) each(open json.Delim, item func() error) error {
	switch first, err := r.Token(); {
	case err != nil || first == nil:
		return err
	case first != open:
		return errNotRPKI
	}
	for r.More() {
		if err := item(); err != nil {
			return err
		}
	}
	_, err := r.Token()
	return err
}

func (r *reader) members() error {
	return r.each('{', func() error {
		key, err := r.Token()
		if err != nil {
			return err
		}
		switch key {
		case "roas":
			return r.entries(ROAs, r.file.addROA)
		case "aspas", "ipv4", "ipv6":
			return r.entries(ASPAs, r.file.addASPA)
		case "provider_authorizations": // Before 2023, ASPAs were listed by address family.
			return r.members()
		case "metadata":
			var m struct{ Buildtime, GeneratedTime moment }
			err := r.Decode(&m)
			r.file.generated = time.Unix(int64(max(m.Buildtime, m.GeneratedTime)), 0)
			return err
		}
		return r.Decode(new(json.RawMessage))
	})
}

func (r *reader) entries(kind Content, add func(*entry) error) error {
	r.isRPKI = true
	var raw json.RawMessage
	return r.each('[', func() error {
		if err := r.Decode(&raw); err != nil || kind != r.content {
			return err
		}
		var e entry
		fault := json.Unmarshal(raw, &e)
		if fault == nil {
			fault = add(&e)
		}
		if fault == nil {
			r.file.Entries++
			r.file.expiries[e.expiry()]++
		} else {
			r.file.Skip("byte", r.InputOffset()-int64(len(raw)), fault)
		}
		return nil
	})
}

// Warnings tells of bad entries, and of a file that is out of date. Expired entries are used all the same,
// so that a file gives the same result on any day.
func (f *File) Warnings(now time.Time) []string {
	warnings := f.Faults.Warnings(f.name)
	expired, first := 0, now.Unix()
	for at, count := range f.expiries {
		if at != 0 && at < now.Unix() {
			expired, first = expired+count, min(first, at)
		}
	}
	const advice = "they are used all the same, so export a fresh file unless the past is meant"
	switch {
	case expired > 0:
		return append(warnings, fmt.Sprintf("%s: %d of its %d entries have expired, the first on %s; %s",
			f.name, expired, f.Entries, time.Unix(first, 0).UTC().Format(time.DateOnly), advice))
	case f.expiries[0] > 0 && f.generated.Unix() > 0 && now.Sub(f.generated) > maxAge:
		return append(warnings, fmt.Sprintf("%s: it was made on %s, so its entries have probably expired; %s",
			f.name, f.generated.UTC().Format(time.DateOnly), advice))
	}
	return warnings
}
