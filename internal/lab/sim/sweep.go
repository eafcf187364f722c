package sim

import (
	"context"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/dtia-routing/dtia/region"
)

// Links returns the failure of each link of g, a provider before its customer.
func Links(g *region.Graph) []Failure {
	failures := make([]Failure, 0, g.NumLinks())
	for arc := range g.Arcs() {
		if arc.Rel == region.C2P {
			arc = arc.Reverse()
		}
		failures = append(failures, Failure{arc.From, arc.To})
	}
	return failures
}

// Crashes returns the crash of each of the given ASes.
func Crashes(ases []region.ASN) []Failure {
	failures := make([]Failure, len(ases))
	for i, a := range ases {
		failures[i].A = a
	}
	return failures
}

// Choose returns the named failures. If none is named, it returns the crash of
// every AS or else the failure of every link.
func Choose(g *region.Graph, everyAS bool, links []region.Link, crashes []region.ASN) []Failure {
	var failures []Failure
	for _, l := range links {
		if rel, _ := g.Rel(l.A, l.B); rel == region.C2P {
			l.A, l.B = l.B, l.A
		}
		failures = append(failures, Failure(l))
	}
	failures = append(failures, Crashes(crashes)...)
	switch {
	case len(failures) > 0:
		return failures
	case everyAS:
		return Crashes(g.ASNs())
	}
	return Links(g)
}

// Sample returns n of the failures, picked by the seed, in their order. With n = 0 it returns all.
func Sample(failures []Failure, n int, seed uint64) []Failure {
	if n <= 0 || n >= len(failures) {
		return failures
	}
	picks := rand.New(rand.NewPCG(seed, 0)).Perm(len(failures))[:n]
	slices.Sort(picks)
	sample := make([]Failure, n)
	for i, pick := range picks {
		sample[i] = failures[pick]
	}
	return sample
}

// Sweep simulates each failure by itself, on all cores, with every AS active.
// It calls done, which may be nil, from any goroutine after each one.
func Sweep(ctx context.Context, g *region.Graph, failures []Failure, options Options, done func()) ([]Outcome, error) {
	if _, err := g.Hierarchy(); err != nil {
		return nil, err
	}
	for _, f := range failures {
		if _, linked := g.Rel(f.A, f.B); !g.Has(f.A) || f.B != 0 && !linked {
			return nil, fmt.Errorf("%v is not in the graph", f)
		}
	}
	h := g.Header()
	h.Endpoints = nil
	g = must(g.WithHeader(h))

	outcomes := make([]Outcome, len(failures))
	var next atomic.Int64
	workers, ctx := errgroup.WithContext(ctx)
	for range min(runtime.GOMAXPROCS(0), len(failures)) {
		workers.Go(func() (err error) {
			losses := newLossCounter(g)
			for i := next.Add(1) - 1; i < int64(len(failures)); i = next.Add(1) - 1 {
				if outcomes[i], err = trial(ctx, losses, failures[i], options); err != nil {
					return fmt.Errorf("%v: %w", failures[i], err)
				}
				if done != nil {
					done()
				}
			}
			return nil
		})
	}
	return outcomes, workers.Wait()
}
