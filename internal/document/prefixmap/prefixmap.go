// Package prefixmap maps IP prefixes to the ASes that originate them.
package prefixmap

import (
	"iter"
	"net/netip"
	"slices"

	"github.com/gaissmai/bart"

	"github.com/dtia-routing/dtia/region"
)

// Limits, about ten times the Internet's.
const (
	MaxPrefixes = 10_000_000
	MaxOrigins  = 1000 // of one prefix
	maxBytes    = 1 << 30
)

// Map is a set of prefixes with their origins. The zero value is empty. Once it
// is built it is safe for concurrent use.
type Map struct {
	table   table // nil while the map is empty
	origins []region.ASN
}

// table is a *bart.Table[span]. Were that type named in Map, every package that
// uses a Map would compile all of its methods again, which takes seconds each.
type table interface {
	Modify(netip.Prefix, func(span, bool) (span, bool))
	Get(netip.Prefix) (span, bool)
	LookupPrefixLPM(netip.Prefix) (netip.Prefix, span, bool)
	Subnets(netip.Prefix) iter.Seq2[netip.Prefix, span]
	AllSorted() iter.Seq2[netip.Prefix, span]
	Size() int
}

var emptyTable = newTable()

//go:noinline
func newTable() table { return new(bart.Table[span]) }

// spans returns the table to read from.
func (m *Map) spans() table {
	if m.table == nil {
		return emptyTable
	}
	return m.table
}

// span is a part of Map.origins.
type span struct{ start, end uint32 }

func (m *Map) at(s span) []region.ASN { return m.origins[s.start:s.end:s.end] }

// Add gives a prefix, which has no host bits set, one or more further origins.
func (m *Map) Add(prefix netip.Prefix, origins ...region.ASN) {
	if m.table == nil {
		m.table = newTable()
	}
	m.table.Modify(prefix, func(old span, _ bool) (span, bool) {
		start := len(m.origins)
		if int(old.end) == start {
			start = int(old.start)
		} else {
			m.origins = append(m.origins, m.at(old)...)
		}
		m.origins = append(m.origins, origins...)
		slices.Sort(m.origins[start:])
		m.origins = m.origins[:start+len(slices.Compact(m.origins[start:]))]
		return span{uint32(start), uint32(len(m.origins))}, false
	})
}

// Len returns the number of prefixes.
func (m *Map) Len() int { return m.spans().Size() }

// Lookup returns the longest prefix that holds an address, and its origins,
// ascending. The caller must not change them.
func (m *Map) Lookup(addr netip.Addr) (netip.Prefix, []region.ASN, bool) {
	addr = addr.Unmap().WithZone("")
	return m.LookupPrefix(netip.PrefixFrom(addr, addr.BitLen()))
}

// LookupPrefix is Lookup for the longest prefix that holds all of another.
func (m *Map) LookupPrefix(inner netip.Prefix) (netip.Prefix, []region.ASN, bool) {
	prefix, s, ok := m.spans().LookupPrefixLPM(inner)
	return prefix, m.at(s), ok
}

// All yields each prefix with its origins, ascending and IPv4 first.
func (m *Map) All() iter.Seq2[netip.Prefix, []region.ASN] {
	return func(yield func(netip.Prefix, []region.ASN) bool) {
		for prefix, s := range m.spans().AllSorted() {
			if !yield(prefix, m.at(s)) {
				return
			}
		}
	}
}

// Within yields, like All, the prefixes that lie within one and are longer.
func (m *Map) Within(outer netip.Prefix) iter.Seq2[netip.Prefix, []region.ASN] {
	return func(yield func(netip.Prefix, []region.ASN) bool) {
		for prefix, s := range m.spans().Subnets(outer) {
			if prefix != outer && !yield(prefix, m.at(s)) {
				return
			}
		}
	}
}
