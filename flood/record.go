package flood

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"maps"
	"slices"

	"github.com/dtia-routing/dtia/internal/graph/linkset"
	"github.com/dtia-routing/dtia/region"
)

// MaxRecordItems is the most records, reports and links that a machine holds
// in cluster records, counted together.
const MaxRecordItems = 1 << 20

// Record is what one member of a cluster tells all the others.
type Record struct {
	Origin   region.ASN
	Sequence uint64
	// Failed holds the origin's own failed links.
	Failed []region.Link
	// Reports holds the reports of its customers and providers that are not empty.
	Reports []Report
}

// Report is the set of links that one AS has announced down.
type Report struct {
	From  region.ASN
	Links []region.Link
}

// normal returns the record with its lists sorted, so that equal content has equal hashes.
func (r Record) normal() Record {
	r.Failed = linkset.Of(r.Failed)
	r.Reports = slices.Clone(r.Reports)
	for i := range r.Reports {
		r.Reports[i].Links = linkset.Of(r.Reports[i].Links)
	}
	slices.SortStableFunc(r.Reports, func(a, b Report) int { return cmp.Compare(a.From, b.From) })
	return r
}

func (r Record) items() int {
	n := 1 + len(r.Failed)
	for _, report := range r.Reports {
		n += 1 + len(report.Links)
	}
	return n
}

func (r Record) sameContent(o Record) bool {
	return slices.Equal(r.Failed, o.Failed) && slices.EqualFunc(r.Reports, o.Reports, func(a, b Report) bool {
		return a.From == b.From && slices.Equal(a.Links, b.Links)
	})
}

// compare orders two records of one origin: by sequence, then by content hash.
func (r Record) compare(o Record) int {
	if r.Sequence != o.Sequence || r.sameContent(o) {
		return cmp.Compare(r.Sequence, o.Sequence)
	}
	return bytes.Compare(r.hash(), o.hash())
}

func (r Record) hash() []byte {
	var content []byte
	for _, report := range append([]Report{{r.Origin, r.Failed}}, r.Reports...) {
		content = binary.BigEndian.AppendUint32(content, uint32(report.From))
		content = binary.BigEndian.AppendUint32(content, uint32(len(report.Links)))
		for _, l := range report.Links {
			content = binary.BigEndian.AppendUint64(content, uint64(l.A)<<32|uint64(l.B))
		}
	}
	sum := sha256.Sum256(content)
	return sum[:]
}

// recordSet holds the greatest record seen of each origin. Having none is the
// same as having an empty one with sequence 0.
type recordSet struct {
	held  map[region.ASN]Record
	items int
}

// keep stores r if it is greater than the one held, and reports whether it was.
func (s *recordSet) keep(r Record) (bool, error) {
	old, had := s.held[r.Origin]
	if r.Sequence == 0 || r.compare(old) <= 0 {
		return false, nil
	}
	items := s.items + r.items()
	if had {
		items -= old.items()
	}
	if items > MaxRecordItems {
		return false, fmt.Errorf("more than %d items held", MaxRecordItems)
	}
	if s.held == nil {
		s.held = map[region.ASN]Record{}
	}
	s.held[r.Origin], s.items = r, items
	return true, nil
}

func (s *recordSet) origins() []region.ASN { return slices.Sorted(maps.Keys(s.held)) }
