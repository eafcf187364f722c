package flood

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"slices"

	"github.com/dtia-routing/dtia/internal/graph/linkset"
	"github.com/dtia-routing/dtia/region"
)

// MaxRecordItems is the most records, reports and links, counted together, that
// the members of a cluster may have in their records.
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
