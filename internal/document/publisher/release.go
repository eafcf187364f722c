package publisher

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"

	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/graph/graphreport"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/region"
)

// A version that removes more than a fifth of the links, and more than a few, needs Force.
const (
	largeShare   = 0.2
	largeAtLeast = 3
)

// ErrLargeRemoval refuses a version that looks like a truncated or wrong file.
var ErrLargeRemoval = errors.New("if that is meant, publish with --force")

// Options say how to publish a graph.
type Options struct {
	// Endpoints are added to the graph's own. If it then has none, the ASes keep
	// those of the latest version.
	Endpoints map[region.ASN]string
	// Base, if set, is the version that must be the latest.
	Base *uint64
	// DryRun works out the Impact and publishes nothing.
	DryRun bool
	Force  bool
}

// Release is what publishing a graph did, or would do.
type Release struct {
	Region    string `json:"region"`
	Sequence  uint64 `json:"sequence"`
	Hash      string `json:"hash"`
	Bytes     int    `json:"bytes"`
	ASes      int    `json:"ases"`
	Links     int    `json:"links"`
	Active    int    `json:"active_ases"`
	Published bool   `json:"published"`
	// Diff and Impact are set in a dry run that has a version to compare with.
	Diff     *graphreport.Diff `json:"diff,omitempty"`
	Impact   *Impact           `json:"impact,omitempty"`
	Warnings []string          `json:"warnings,omitempty"`
	Signed   *region.Signed    `json:"-"`
}

// PublishGraph makes a graph the region's next version.
func (p *Publisher) PublishGraph(ctx context.Context, g *region.Graph, options Options) (*Release, error) {
	if _, err := g.Hierarchy(); err != nil {
		return nil, err
	}
	s, warnings, err := p.beginPublication(ctx, graphsync.Graph)
	if err != nil {
		return nil, err
	}
	latest, err := p.fetch(ctx, graphsync.Graph, 0, nil)
	if err != nil {
		return nil, err
	}
	base := graphsync.VersionOf(latest)
	if options.Base != nil && *options.Base != base.Sequence {
		return nil, fmt.Errorf("the latest version is %d, not %d: %w", base.Sequence, *options.Base, ErrStale)
	}
	if latest != nil && len(options.Endpoints)+len(g.Header().Endpoints) == 0 {
		options.Endpoints = maps.Clone(latest.Graph.Graph().Header().Endpoints)
		maps.DeleteFunc(options.Endpoints, func(a region.ASN, _ string) bool { return !g.Has(a) })
	}
	r, err := p.Prepare(g, options.Endpoints, base.Sequence+1)
	if err != nil {
		return nil, err
	}
	r.Warnings = append(warnings, r.Warnings...)
	if latest != nil {
		old, next := latest.Graph.Graph(), r.Signed.Graph()
		changes := region.Diff(old, next)
		removed := len(changes.RemovedLinks)
		if removed >= largeAtLeast && float64(removed) > largeShare*float64(old.NumLinks()) && !options.Force {
			err := fmt.Errorf("this version removes %d of %d links; %w", removed, old.NumLinks(), ErrLargeRemoval)
			if !options.DryRun {
				return nil, err
			}
			r.Warnings = append(r.Warnings, err.Error())
		}
		if options.DryRun {
			r.Diff = graphreport.NewDiff(old, next)
			r.Impact, err = impact(ctx, old, next, changes)
		}
	}
	if options.DryRun {
		return r, err
	}
	r.Published = true
	return r, p.finishPublication(ctx, s, r.Signed.Bytes(), base)
}

// Prepare adds endpoints to a graph and signs it under a version number.
func (p *Publisher) Prepare(g *region.Graph, endpoints map[region.ASN]string, sequence uint64) (*Release, error) {
	h := g.Header()
	h.Endpoints = maps.Collect(maps.All(h.Endpoints))
	maps.Copy(h.Endpoints, endpoints)
	for a, endpoint := range h.Endpoints {
		if err := quicnet.CheckEndpoint(endpoint); err != nil {
			return nil, fmt.Errorf("the endpoint of %v: %w", a, err)
		}
	}
	g, err := g.WithHeader(h)
	if err != nil {
		return nil, err
	}
	signed, err := p.SignGraph(g, sequence)
	if err != nil {
		return nil, err
	}
	r := &Release{
		Region: p.Region(), Sequence: sequence, Hash: fmt.Sprintf("%x", signed.Version().Hash),
		Bytes: len(signed.Bytes()), ASes: g.Len(), Links: g.NumLinks(), Active: len(h.Endpoints), Signed: signed,
	}
	if r.Active == 0 {
		r.Warnings = append(r.Warnings,
			"no AS has an endpoint, so no node can have a session; give them with --endpoints")
	}
	r.Warnings = append(r.Warnings, oddEndpoints(h.Endpoints)...)
	return r, nil
}

// Rollback publishes the content of a past version under the next number. See FetchGraph for hash.
func (p *Publisher) Rollback(ctx context.Context, sequence uint64, hash string, options Options) (*Release, error) {
	if sequence == 0 {
		return nil, errors.New("versions are numbered from 1")
	}
	past, warnings, err := p.FetchGraph(ctx, sequence, hash)
	if err != nil {
		return nil, err
	}
	r, err := p.PublishGraph(ctx, past.Graph.Graph(), options)
	if err == nil {
		r.Warnings = append(warnings, r.Warnings...)
	}
	return r, err
}

// Print writes the release for people, with up to limit changes of each kind in a diff.
func (r *Release) Print(w io.Writer, limit int) {
	if r.Diff != nil {
		r.Diff.Print(w, limit)
		r.Impact.print(w)
		fmt.Fprintln(w)
	}
	fmt.Fprintf(w, "%s version %d of region %s: %d ASes (%d with a node), %d links, %d bytes, hash %.12s.\n",
		verb(r.Published), r.Sequence, r.Region, r.ASes, r.Active, r.Links, r.Bytes, r.Hash)
}
