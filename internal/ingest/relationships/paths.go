package relationships

import (
	"encoding/binary"
	"fmt"
	"iter"
	"slices"

	"github.com/dtia-routing/dtia/internal/ingest"
	"github.com/dtia-routing/dtia/region"
)

const (
	// MaxPaths is the greatest number of distinct paths. All public collectors together have some tens of millions.
	MaxPaths = 200_000_000
	// maxHops is the length of the longest path, without prepending. Real ones stay below 20.
	maxHops = 64
)

// Cleaning counts the routes whose paths were changed or left out.
type Cleaning struct {
	// Looped paths pass an AS twice, or have more than maxHops. They are left out.
	Looped int `json:"looped"`
	// Shortened paths end before an AS set or a number that stands for no one AS.
	Shortened int `json:"shortened"`
}

// Paths is a set of clean AS paths, each from the AS that reported it to the origin. The zero value is empty.
type Paths struct {
	// RouteServers are taken out of every path, so that their clients are neighbours.
	RouteServers map[region.ASN]bool
	Cleaning     Cleaning

	distinct map[string]struct{} // four bytes for each AS
	hops     []region.ASN
	key      []byte
}

// Len returns the number of distinct paths.
func (p *Paths) Len() int { return len(p.distinct) }

// Add cleans a path, in which 0 stands for an AS set, and keeps it if it shows a link.
func (p *Paths) Add(path []region.ASN) error {
	p.hops = p.hops[:0]
	for _, a := range path {
		switch n := len(p.hops); {
		case n > 0 && p.hops[n-1] == a, p.RouteServers[a]:
		case n == maxHops, slices.Contains(p.hops, a) && !ingest.IsPlaceholder(a):
			p.Cleaning.Looped++
			return nil
		default:
			p.hops = append(p.hops, a)
		}
	}
	known := leadingRun(p.hops, ingest.IsPlaceholder)
	if len(known) < len(p.hops) {
		p.Cleaning.Shortened++
	}
	p.keep(known)
	if p.Len() > MaxPaths {
		return fmt.Errorf("there are more than the limit of %d distinct paths", MaxPaths)
	}
	return nil
}

// leadingRun returns the first hops in a row that are not unwanted. What follows a gap is not used, since it
// would pass for the report of the AS after the gap.
func leadingRun(path []region.ASN, unwanted func(region.ASN) bool) []region.ASN {
	for len(path) > 0 && unwanted(path[0]) {
		path = path[1:]
	}
	if gap := slices.IndexFunc(path, unwanted); gap >= 0 {
		return path[:gap]
	}
	return path
}

func (p *Paths) keep(path []region.ASN) {
	if len(path) < 2 {
		return
	}
	p.key = p.key[:0]
	for _, a := range path {
		p.key = binary.BigEndian.AppendUint32(p.key, uint32(a))
	}
	if p.distinct == nil {
		p.distinct = map[string]struct{}{}
	}
	if _, ok := p.distinct[string(p.key)]; !ok { // Looking up allocates nothing.
		p.distinct[string(p.key)] = struct{}{}
	}
}

// DropPrivate shortens each path to its first public ASes in a row, and returns how many it changed.
func (p *Paths) DropPrivate() (changed int) {
	for key := range p.distinct {
		p.hops = decodePath(p.hops[:0], key)
		if public := leadingRun(p.hops, ingest.IsPrivate); len(public) < len(p.hops) {
			delete(p.distinct, key)
			p.keep(public)
			changed++
		}
	}
	return changed
}

// All yields each path once, in no set order. It is valid until the next.
func (p *Paths) All() iter.Seq[[]region.ASN] {
	return func(yield func([]region.ASN) bool) {
		var path []region.ASN
		for key := range p.distinct {
			path = decodePath(path[:0], key)
			if !yield(path) {
				return
			}
		}
	}
}

// Example returns a shortest path over a link, the least of them, or nil.
func (p *Paths) Example(l region.Link) (best []region.ASN) {
	for path := range p.All() {
		at := slices.IndexFunc(path, l.Has)
		if at < 0 || at+1 == len(path) || !l.Has(path[at+1]) {
			continue
		}
		if best == nil || len(path) < len(best) || len(path) == len(best) && slices.Compare(path, best) < 0 {
			best = slices.Clone(path)
		}
	}
	return best
}

func decodePath(path []region.ASN, key string) []region.ASN {
	for ; key != ""; key = key[4:] {
		path = append(path, region.ASN(binary.BigEndian.Uint32([]byte(key[:4]))))
	}
	return path
}
