// Package study tries single failures of a graph one by one, under DTIA's
// flooding or under BGP, and reports what each costs.
package study

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/dtia-routing/dtia/internal/ingest/registry"
	"github.com/dtia-routing/dtia/internal/lab/batch"
	"github.com/dtia-routing/dtia/internal/lab/sim"
	"github.com/dtia-routing/dtia/region"
)

// By default BGP is simulated for every prefix of a graph up to this size, and on a larger one for a sample.
const (
	LargestUnsampled    = 20_000
	DefaultDestinations = 100
)

// Kind is that of a sweep's journal.
const Kind = "sweep"

// Request describes a sweep.
type Request struct {
	// Links and Crashes name failures. If there are none, EachLink and EachAS choose them.
	Links            []region.Link
	Crashes          []region.ASN
	EachLink, EachAS bool
	// Members, if any, are the ASes of the graph whose pairs count, each once.
	Members []region.ASN
	// Worst keeps the failures that disconnect the most pairs, and then Sample some at random. With 0 all stay.
	Worst, Sample int

	Seed  uint64
	Rules Rules
	// MRAI and Destinations are for BGP. Destinations is the size of a sample, or 0 for the default.
	MRAI         time.Duration
	Destinations int

	Names registry.Names
	// Build identifies the program, so that the results of two are not mixed.
	Build string
}

// Description is what reports say of a sweep, beside its outcomes.
type Description struct {
	Graph   string        `json:"graph"`
	Rules   Rules         `json:"rules"`
	Seed    uint64        `json:"seed"`
	Members int           `json:"members"`
	MRAI    time.Duration `json:"mrai_ns"`
	// WorstOf and SampleOf count the failures that Worst and then Sample chose from. They are 0 if all were kept.
	WorstOf  int `json:"worst_of,omitempty"`
	SampleOf int `json:"sample_of,omitempty"`
	// Destinations is 0 unless BGP's prefixes are sampled.
	Destinations int  `json:"destinations"`
	Named        bool `json:"named"`
	// CutOff is nil unless there is just one failure. Names has those of its ASes.
	CutOff []Separation   `json:"cut_off"`
	Names  registry.Names `json:"names"`
}

// Meter shows the progress of some work. Step is called from any goroutine.
type Meter interface {
	Step()
	Close()
}

// MeterMaker returns a Meter for a total of things, named in the plural.
type MeterMaker func(total int, things string) Meter

// Sweep is a list of failures, ready to be tried. Every AS is active in it.
type Sweep struct {
	Description
	request  Request
	newMeter MeterMaker
	g        *region.Graph
	h        *region.Hierarchy
	failures []sim.Failure
	members  []region.Index
	// counts is nil if pairs are counted failure by failure.
	counts *pairCounts
}

// Plan chooses the failures of a sweep. The graph's name goes into titles.
func Plan(ctx context.Context, g *region.Graph, name string, r Request, newMeter MeterMaker) (*Sweep, error) {
	header := g.Header()
	header.Endpoints = nil
	g, err := g.WithHeader(header)
	if err != nil {
		return nil, err
	}
	s := &Sweep{request: r, newMeter: newMeter, g: g, Description: Description{
		Graph: name, Rules: r.Rules, Seed: r.Seed, Members: len(r.Members), MRAI: r.MRAI, Named: len(r.Names) > 0,
	}}
	if s.h, err = g.Hierarchy(); err != nil {
		return nil, err
	}
	if r.Destinations == 0 && g.Len() > LargestUnsampled {
		r.Destinations = DefaultDestinations
	}
	if slices.Contains(r.Rules, BGP) && r.Destinations < g.Len() {
		s.Destinations = r.Destinations
	}
	if err := s.choose(ctx); err != nil {
		return nil, err
	}
	if len(s.failures) == 1 {
		s.CutOff = s.cutOff(faultOf(g, s.failures[0]))
		var ases []region.ASN
		for _, c := range s.CutOff {
			ases = append(append(ases, c.ASes...), c.From...)
		}
		s.Names = r.Names.Only(ases...)
	}
	return s, nil
}

func (s *Sweep) choose(ctx context.Context) error {
	r := s.request
	failures, err := named(s.g, r.Links, r.Crashes)
	if err != nil {
		return err
	}
	s.members = indexes(s.g, r.Members)
	if sources := s.members; sources != nil || r.Worst > 0 {
		if sources == nil {
			sources = indexes(s.g, s.g.ASNs())
		}
		if s.counts, err = s.countPairs(ctx, sources, s.newMeter(len(sources), "ASes searched from")); err != nil {
			return err
		}
	}
	if len(failures) == 0 {
		if r.EachLink {
			failures = sim.Links(s.g)
		}
		if r.EachAS {
			failures = append(failures, crashes(s.g.ASNs())...)
		}
		if s.members != nil {
			failures = s.relevant(failures)
		}
	}
	if r.Worst > 0 {
		if r.Worst < len(failures) {
			s.WorstOf = len(failures)
		}
		failures = s.worst(failures, r.Worst)
	}
	s.failures = sample(failures, r.Sample, r.Seed)
	if len(s.failures) < len(failures) {
		s.SampleOf = len(failures)
	}
	return nil
}

func indexes(g *region.Graph, ases []region.ASN) (found []region.Index) {
	for _, a := range ases {
		if i, ok := g.Index(a); ok {
			found = append(found, i)
		}
	}
	return found
}

// named returns the given failures, each link with its provider first.
func named(g *region.Graph, links []region.Link, ases []region.ASN) ([]sim.Failure, error) {
	var failures []sim.Failure
	for _, l := range links {
		if rel, _ := g.Rel(l.A, l.B); rel == region.C2P {
			l.A, l.B = l.B, l.A
		}
		failures = append(failures, sim.Failure(l))
	}
	failures = append(failures, crashes(ases)...)
	for _, f := range failures {
		if _, linked := g.Rel(f.A, f.B); !g.Has(f.A) || f.B != 0 && !linked {
			return nil, fmt.Errorf("%v is not in the graph", f)
		}
	}
	return failures, nil
}

func crashes(ases []region.ASN) []sim.Failure {
	failures := make([]sim.Failure, len(ases))
	for i, a := range ases {
		failures[i].A = a
	}
	return failures
}

// worst returns the n failures that disconnect the most pairs, the worst first.
func (s *Sweep) worst(failures []sim.Failure, n int) []sim.Failure {
	pairs := map[sim.Failure]int{}
	for _, f := range failures {
		if count := s.counts.of(faultOf(s.g, f)); count > 0 {
			pairs[f] = count
		}
	}
	slices.SortStableFunc(failures, func(a, b sim.Failure) int { return cmp.Compare(pairs[b], pairs[a]) })
	return first(failures, n)
}

// sample returns n of the failures, picked by the seed, in their order. With n = 0 it returns all.
func sample(failures []sim.Failure, n int, seed uint64) []sim.Failure {
	if n <= 0 || n >= len(failures) {
		return failures
	}
	picks := rand.New(rand.NewPCG(seed, 0)).Perm(len(failures))[:n]
	slices.Sort(picks)
	picked := make([]sim.Failure, n)
	for i, pick := range picks {
		picked[i] = failures[pick]
	}
	return picked
}

// Warnings lists what a reader of the results should know.
func (s *Sweep) Warnings() (warnings []string) {
	if s.Destinations > 0 {
		warnings = append(warnings, fmt.Sprintf("BGP is simulated for a sample of the prefixes, up to %d below each "+
			"failure and %[1]d others; packets_margin gives the error, and --destinations sets the size",
			s.Destinations))
	}
	if slices.Contains(s.Rules, BGP) && s.g.Count(region.P2PAtt)+s.g.Count(region.P2PBkup) > 0 {
		warnings = append(warnings, "BGP takes the graph's p2patt and p2pbkup links for plain peerings, "+
			"but pairs_disconnected counts valid paths over them")
	}
	return warnings
}

// Header returns the header of the journal of one of the sweep's shards.
func (s *Sweep) Header(shard batch.Shard) (batch.Header[Description], error) {
	fingerprint, err := batch.Fingerprint(s.g, s.request)
	return batch.Header[Description]{
		Kind: Kind, Fingerprint: fingerprint, Shard: shard, Items: len(s.failures), Run: s.Description,
	}, err
}
