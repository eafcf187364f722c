package publisher

import (
	"context"
	"fmt"
	"io"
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
	latest      region.Version
}

// Stored is one version.
type Stored struct {
	Sequence uint64    `json:"sequence"`
	Hash     string    `json:"hash"`
	Bytes    uint64    `json:"bytes"`
	Stored   time.Time `json:"stored"`
	// Outranked marks one that lost to another with the same number.
	Outranked bool `json:"outranked"`
}

// History asks the distributor that holds the newest version.
func (p *Publisher) History(ctx context.Context, kind graphsync.Kind) (*History, error) {
	p.preferNewest(ctx, kind)
	res, _, err := p.call(ctx, &distpb.Request{
		Body: &distpb.Request_History{History: &distpb.History{Kind: string(kind)}},
	}, nil)
	if err != nil {
		return nil, err
	}
	h := &History{Region: p.Region(), Distributor: p.distributors[0], Versions: []Stored{}}
	_, h.latest = graphsync.FromProto(res.GetVersion())
	for i, s := range res.GetHistory() {
		_, v := graphsync.FromProto(s.GetVersion())
		outranked := i > 0 && h.Versions[i-1].Sequence == v.Sequence
		h.Versions = append(h.Versions,
			Stored{v.Sequence, fmt.Sprintf("%x", v.Hash), s.GetBytes(), s.GetStored().AsTime(), outranked})
	}
	return h, nil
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
		if v.Outranked {
			note = "  lost a conflict"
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
