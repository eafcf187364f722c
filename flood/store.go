package flood

import (
	"maps"
	"slices"

	"github.com/dtia-routing/dtia/region"
)

// recordSet holds the greatest record seen of each origin. Having none is the
// same as having an empty one with sequence 0.
type recordSet struct {
	held  map[region.ASN]heldRecord
	items int // of all that is held
}

type heldRecord struct {
	Record
	aged bool // It was here at the last call of expire.
}

// supersedes reports whether r is greater than the record held of its origin.
func (s *recordSet) supersedes(r Record) bool {
	return r.Sequence > 0 && r.compare(s.held[r.Origin].Record) > 0
}

// growth returns how many more items the set would hold with r.
func (s *recordSet) growth(r Record) int {
	if old, ok := s.held[r.Origin]; ok {
		return r.items() - old.items()
	}
	return r.items()
}

func (s *recordSet) put(r Record) {
	if s.held == nil {
		s.held = map[region.ASN]heldRecord{}
	}
	s.items += s.growth(r)
	s.held[r.Origin] = heldRecord{Record: r}
}

// expire drops the records that were here at its last call, and reports whether there were any.
func (s *recordSet) expire() (dropped bool) {
	for origin, r := range s.held {
		if r.aged {
			delete(s.held, origin)
			s.items -= r.items()
			dropped = true
		} else {
			s.held[origin] = heldRecord{r.Record, true}
		}
	}
	return dropped
}

// sorted returns the records by origin.
func (s *recordSet) sorted() []Record {
	var records []Record
	for _, origin := range slices.Sorted(maps.Keys(s.held)) {
		records = append(records, s.held[origin].Record)
	}
	return records
}
