package rpki

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"net/netip"
	"slices"

	"github.com/dtia-routing/dtia/internal/ingest"
	"github.com/dtia-routing/dtia/internal/text/textfile"
	"github.com/dtia-routing/dtia/internal/text/textfmt"
	"github.com/dtia-routing/dtia/region"
)

// Filter keeps invalid routes out of a prefix map, and remembers them.
type Filter struct {
	*File
	rejected map[Rejection]bool
}

// Rejection is an invalid route.
type Rejection struct {
	Prefix netip.Prefix `json:"prefix"`
	Origin region.ASN   `json:"origin"`
	Reason Reason       `json:"reason"`
}

// Reason says why a route is invalid.
type Reason string

const (
	reasonOrigin Reason = "origin"
	reasonLength Reason = "length"
	reasonSet    Reason = "as_set"
)

var explanations = map[Reason]string{
	reasonOrigin: "no ROA that covers it names this AS",
	reasonLength: "it is longer than this AS's ROA allows",
	reasonSet:    "the origin is in an AS set, which matches no ROA",
}

// ReadFilter reads the ROAs of a file, which must have some.
func ReadFilter(o ingest.Opener, path string) (*Filter, error) {
	f := &Filter{rejected: map[Rejection]bool{}}
	err := o.Read(path, func(in ingest.Input) (err error) {
		if in.Format == textfile.JSON {
			f.File, err = Read(in, ROAs)
		}
		if err == nil && (f.File == nil || f.Entries == 0) {
			err = fmt.Errorf("%s: it holds no ROAs; give the JSON of 'rpki-client -j' or 'routinator vrps -f json'",
				textfmt.Name(in.Name))
		}
		return err
	})
	return f, err
}

// Keep reports whether a route is valid or not covered. With inSet, the origin is a member of an AS set.
func (f *Filter) Keep(prefix netip.Prefix, origin region.ASN, inSet bool) bool {
	judged, reason := origin, reasonOrigin
	if inSet {
		judged, reason = 0, reasonSet
	}
	state := f.ROAs.Validate(prefix, judged)
	if state == TooLong {
		reason = reasonLength
	}
	if state.Invalid() {
		f.rejected[Rejection{prefix, origin, reason}] = true
	} else { // The origin is in the map now, whatever sets it is also a member of.
		delete(f.rejected, Rejection{prefix, origin, reasonSet})
	}
	return !state.Invalid()
}

// Report lists what a Filter has left out.
type Report struct {
	Invalid []Rejection `json:"invalid"`
}

// Report returns the rejections so far, ascending.
func (f *Filter) Report() *Report {
	invalid := slices.AppendSeq([]Rejection{}, maps.Keys(f.rejected))
	slices.SortFunc(invalid, func(a, b Rejection) int {
		return cmp.Or(a.Prefix.Compare(b.Prefix), cmp.Compare(a.Origin, b.Origin), cmp.Compare(a.Reason, b.Reason))
	})
	return &Report{invalid}
}

// Print writes the whole list.
func (r *Report) Print(w io.Writer) {
	fmt.Fprintf(w, "Left out as invalid by the ROAs: %d\n", len(r.Invalid))
	for _, i := range r.Invalid {
		fmt.Fprintf(w, "  %v %v: %s\n", i.Prefix, i.Origin, explanations[i.Reason])
	}
}
