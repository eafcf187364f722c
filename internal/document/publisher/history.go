package publisher

import (
	"context"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/graph/graphreport"
	"github.com/dtia-routing/dtia/proto/distpb"
	"github.com/dtia-routing/dtia/region"
)

// History is what one distributor stores of one kind, newest first.
type History struct {
	Region      string   `json:"region"`
	Distributor string   `json:"distributor"`
	Versions    []Stored `json:"versions"`
}

// Stored is one version.
type Stored struct {
	Sequence uint64    `json:"sequence"`
	Hash     string    `json:"hash"`
	Bytes    uint64    `json:"bytes"`
	Stored   time.Time `json:"stored"`
	// Outranked marks one that has the number of another, and a lower hash.
	Outranked bool `json:"outranked"`
	// Conflict marks each version that shares its number, and Settled those of a conflict that is over.
	Conflict bool `json:"conflict"`
	Settled  bool `json:"settled"`
}

// History asks the distributor that holds the newest version.
func (p *Publisher) History(ctx context.Context, kind graphsync.Kind) (*History, error) {
	s, err := p.survey(ctx, kind)
	if err != nil {
		return nil, err
	}
	h := &History{Region: p.Region(), Distributor: s.answers[0].address, Versions: []Stored{}}
	for i, e := range s.answers[0].history {
		v := Stored{
			Sequence: e.Version.Sequence, Hash: fmt.Sprintf("%x", e.Version.Hash), Bytes: uint64(e.Bytes),
			Stored: e.Stored, Settled: e.Conflict == distpb.Conflict_CONFLICT_SETTLED,
		}
		if i > 0 && h.Versions[i-1].Sequence == v.Sequence {
			v.Outranked, v.Conflict, h.Versions[i-1].Conflict = true, true, true
		}
		h.Versions = append(h.Versions, v)
	}
	return h, nil
}

// FetchGraph returns the graph that has a number and whose hash, in hexadecimal, begins so. With 0 and "" it is the
// latest. Without a hash, of the sides of a conflict it returns the one with the greatest, and warns.
func (p *Publisher) FetchGraph(
	ctx context.Context, sequence uint64, hash string,
) (doc *graphsync.Document, warnings []string, err error) {
	s, err := p.survey(ctx, graphsync.Graph)
	if err != nil {
		return nil, nil, err
	}
	if sequence == 0 && hash == "" {
		if sequence = s.base().Sequence; sequence == 0 {
			return nil, nil, ErrNoGraph
		}
	}
	holders := map[region.Version]string{}
	for _, a := range slices.Backward(s.answers) {
		for _, e := range a.history {
			if (sequence == 0 || e.Version.Sequence == sequence) &&
				strings.HasPrefix(fmt.Sprintf("%x", e.Version.Hash), strings.ToLower(hash)) {
				holders[e.Version] = a.address
			}
		}
	}
	versions := slices.SortedFunc(maps.Keys(holders), func(a, b region.Version) int { return b.Compare(a) })
	switch {
	case len(versions) == 0:
		return nil, nil, graphsync.Refuse(distpb.Refusal_REFUSAL_NOT_FOUND,
			"that version is not stored at any distributor that answered; 'dtia graph history' lists those that are")
	case len(versions) > 1 && hash != "":
		return nil, nil, fmt.Errorf("%d versions have a hash that begins with %q; give more of it", len(versions), hash)
	case len(versions) > 1:
		warnings = append(warnings, "conflict: "+graphsync.DescribeConflict(p.Region(), graphsync.Graph, versions)+
			". This is the first; --hash picks another")
	}
	p.prefer(holders[versions[0]])
	doc, err = p.fetch(ctx, graphsync.Graph, versions[0].Sequence, versions[0].Hash[:])
	return doc, warnings, err
}

// Print writes the history for people.
func (h *History) Print(w io.Writer) {
	if len(h.Versions) == 0 {
		fmt.Fprintf(w, "Distributor %s stores nothing of this kind for region %s.\n", h.Distributor, h.Region)
		return
	}
	fmt.Fprintf(w, "%-8s  %-12s  %9s  %s\n", "VERSION", "HASH", "BYTES", "STORED")
	for _, v := range h.Versions {
		note := ""
		if v.Settled {
			note = "  conflict, settled"
		} else if v.Conflict {
			note = "  conflict"
		}
		fmt.Fprintf(w, "%-8d  %.12s  %9d  %s%s\n",
			v.Sequence, v.Hash, v.Bytes, v.Stored.Local().Format(time.DateTime), note)
	}
}

// Fetched describes a graph that was downloaded.
type Fetched struct {
	Region   string `json:"region"`
	Sequence uint64 `json:"sequence"`
	graphreport.Size
}

// Print writes the description for people.
func (f Fetched) Print(w io.Writer) {
	fmt.Fprintf(w, "Verified version %d of region %s: %v.\n", f.Sequence, f.Region, f.Size)
}

// Issued describes a prefix map or a directory that was signed.
type Issued struct {
	Region    string         `json:"region"`
	Kind      graphsync.Kind `json:"kind"`
	Sequence  uint64         `json:"sequence"`
	Published bool           `json:"published"`
	Warnings  []string       `json:"warnings,omitempty"`
}

// Print writes the description for people.
func (i Issued) Print(w io.Writer) {
	fmt.Fprintf(w, "%s version %d of the %s of region %s.\n", verb(i.Published), i.Sequence, i.Kind, i.Region)
}

func verb(published bool) string {
	if published {
		return "Published"
	}
	return "Signed, and did not publish,"
}
