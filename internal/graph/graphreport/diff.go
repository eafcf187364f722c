package graphreport

import (
	"cmp"
	"fmt"
	"io"
	"strconv"

	"github.com/dtia-routing/dtia/region"
)

// Diff is the result of dtia graph diff.
type Diff struct {
	// Same is true if at most the region name and the sequence differ.
	Same         bool         `json:"same"`
	Old          Size         `json:"old"`
	New          Size         `json:"new"`
	AddedASes    []region.ASN `json:"added_ases"`
	RemovedASes  []region.ASN `json:"removed_ases"`
	AddedLinks   []Link       `json:"added_links"`
	RemovedLinks []Link       `json:"removed_links"`
	Relabelled   []Relabel    `json:"relabelled_links"`
	AddedTier1   []region.ASN `json:"added_tier1"`
	RemovedTier1 []region.ASN `json:"removed_tier1"`
	Endpoints    []Endpoint   `json:"endpoints"`
	Settings     []Setting    `json:"settings"`
	// Reachability is nil unless the caller has compared it.
	Reachability *Reachability `json:"reachability,omitempty"`
}

// Relabel is a link whose relationship changes.
type Relabel struct {
	Old Link `json:"old"`
	New Link `json:"new"`
}

func (r Relabel) String() string { return fmt.Sprintf("%v -> %v", r.Old, r.New) }

// Endpoint is a node that comes, goes or moves.
type Endpoint struct {
	AS  region.ASN `json:"as"`
	Old string     `json:"old"`
	New string     `json:"new"`
}

func (e Endpoint) String() string { return Setting{e.AS.String(), e.Old, e.New}.String() }

// Setting is a changed part of the header, named as its directive is.
type Setting struct {
	Name string `json:"name"`
	Old  string `json:"old"`
	New  string `json:"new"`
}

func (s Setting) String() string {
	return fmt.Sprintf("%s: %s -> %s", s.Name, cmp.Or(s.Old, "(none)"), cmp.Or(s.New, "(none)"))
}

// NewDiff compares two graphs.
func NewDiff(old, next *region.Graph) *Diff {
	c := region.Diff(old, next)
	d := &Diff{
		Same: c.Empty(), Old: SizeOf(old), New: SizeOf(next),
		AddedASes: nonNil(c.AddedASes), RemovedASes: nonNil(c.RemovedASes),
		AddedLinks: mapped(c.AddedLinks, LinkOf), RemovedLinks: mapped(c.RemovedLinks, LinkOf),
		AddedTier1: nonNil(c.AddedTier1), RemovedTier1: nonNil(c.RemovedTier1),
		Relabelled: mapped(c.Relabelled, func(r region.Relabel) Relabel {
			return Relabel{LinkOf(region.Arc{From: r.Link.A, To: r.Link.B, Rel: r.Old}), LinkOf(region.Arc{
				From: r.Link.A, To: r.Link.B, Rel: r.New,
			})}
		}),
		Endpoints: mapped(c.Endpoints, func(e region.EndpointChange) Endpoint { return Endpoint(e) }),
		Settings:  []Setting{},
	}
	for _, s := range []Setting{
		{"region", c.Old.Region, c.New.Region},
		{"sequence", strconv.FormatUint(c.Old.Sequence, 10), strconv.FormatUint(c.New.Sequence, 10)},
		{"announce-stubs", strconv.FormatBool(c.Old.AnnounceStubs), strconv.FormatBool(c.New.AnnounceStubs)},
	} {
		if s.Old != s.New {
			d.Settings = append(d.Settings, s)
		}
	}
	return d
}

// Print writes the result, with up to limit items in each list.
func (d *Diff) Print(w io.Writer, limit int) {
	fmt.Fprintf(w, "Old: %v\nNew: %v\n", d.Old, d.New)
	list(w, "Settings changed", d.Settings, limit)
	list(w, "ASes added", d.AddedASes, limit)
	list(w, "ASes removed", d.RemovedASes, limit)
	list(w, "Links added", d.AddedLinks, limit)
	list(w, "Links removed", d.RemovedLinks, limit)
	list(w, "Links relabelled", d.Relabelled, limit)
	list(w, "Joined tier 1", d.AddedTier1, limit)
	list(w, "Left tier 1", d.RemovedTier1, limit)
	list(w, "Endpoints changed", d.Endpoints, limit)
	if d.Same {
		fmt.Fprintln(w, "\nThe graphs have the same content.")
	} else if d.Reachability != nil {
		d.Reachability.print(w, limit)
	}
}
