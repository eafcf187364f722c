// Package graphreport holds the results of the offline graph commands. Each
// marshals to the command's JSON, in which no list is null, and prints as text.
package graphreport

import (
	"fmt"
	"io"
	"strconv"

	"github.com/dtia-routing/dtia/region"
)

// Size counts a graph's ASes and links.
type Size struct {
	ASes  int        `json:"ases"`
	Links LinkCounts `json:"links"`
}

// LinkCounts counts links by relationship.
type LinkCounts struct {
	P2C     int `json:"p2c"`
	P2P     int `json:"p2p"`
	P2PBkup int `json:"p2pbkup"`
	P2PAtt  int `json:"p2patt"`
}

// SizeOf counts g.
func SizeOf(g *region.Graph) Size {
	return Size{
		g.Len(), LinkCounts{g.Count(region.P2C), g.Count(region.P2P), g.Count(region.P2PBkup), g.Count(region.P2PAtt)},
	}
}

func (s Size) String() string {
	l := s.Links
	return fmt.Sprintf("%s, %s (%s p2c, %s p2p, %s p2pbkup, %s p2patt)",
		count(s.ASes, "AS"), count(l.P2C+l.P2P+l.P2PBkup+l.P2PAtt, "link"),
		grouped(l.P2C), grouped(l.P2P), grouped(l.P2PBkup), grouped(l.P2PAtt))
}

// Link is a link as the reports show it: a provider link with the provider first.
type Link struct {
	From region.ASN `json:"from"`
	To   region.ASN `json:"to"`
	Rel  string     `json:"rel"`
}

// LinkOf returns the link of an arc.
func LinkOf(a region.Arc) Link {
	if a.Rel == region.C2P {
		a = a.Reverse()
	}
	return Link{a.From, a.To, a.Rel.String()}
}

// String returns the link as a line of graph text.
func (l Link) String() string { return fmt.Sprintf("%d|%d|%s", l.From, l.To, l.Rel) }

// mapped never returns nil, which JSON would show as null.
func mapped[T, U any](items []T, convert func(T) U) []U {
	converted := make([]U, len(items))
	for i, item := range items {
		converted[i] = convert(item)
	}
	return converted
}

func nonNil[T any](items []T) []T { return append([]T{}, items...) }

// grouped writes a count with commas between the thousands.
func grouped(n int) string {
	s := strconv.Itoa(n)
	for at := len(s) - 3; at > 0; at -= 3 {
		s = s[:at] + "," + s[at:]
	}
	return s
}

func count(n int, noun string) string {
	switch {
	case n == 1:
	case noun == "AS", noun == "prefix":
		noun += "es"
	default:
		noun += "s"
	}
	return grouped(n) + " " + noun
}

// section prints a title and up to limit items, or all if limit is 0. It prints
// nothing if there are none. Total is their number before any were dropped.
func section[T fmt.Stringer](w io.Writer, title string, items []T, total, limit int) {
	if total == 0 {
		return
	}
	if limit > 0 {
		items = items[:min(len(items), limit)]
	}
	fmt.Fprintf(w, "\n%s: %s\n", title, grouped(total))
	for _, item := range items {
		fmt.Fprintf(w, "  %v\n", item)
	}
	if more := total - len(items); more > 0 && len(items) == limit {
		fmt.Fprintf(w, "  and %s more (--limit 0 lists them)\n", grouped(more))
	} else if more > 0 {
		fmt.Fprintf(w, "  and %s more\n", grouped(more))
	}
}

func list[T fmt.Stringer](w io.Writer, title string, items []T, limit int) {
	section(w, title, items, len(items), limit)
}
