package policystudy

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/dtia-routing/dtia/internal/graph/digraph"
	"github.com/dtia-routing/dtia/pathset/policy"
	"github.com/dtia-routing/dtia/region"
)

// Format is a way to print routes.
type Format string

// The formats.
const (
	Text Format = "text"
	TSV  Format = "tsv"
	JSON Format = "json"
)

// Job says what to infer and how to print it.
type Job struct {
	Graph  *region.Graph
	Policy policy.Policy
	Failed []region.Link
	// To and From are empty for every AS.
	To, From []region.ASN
	Format   Format
	// Summary prints a row for each destination in place of one for each route.
	Summary bool
	// Inflation adds the comparison with the shortest valid path.
	Inflation bool
	// Paths is the number of tied paths to list for each AS of From.
	Paths int
}

// Destinations returns the number of destinations.
func (j Job) Destinations() int {
	if len(j.To) == 0 {
		return j.Graph.Len()
	}
	return len(slices.Compact(slices.Sorted(slices.Values(j.To))))
}

// Indexes returns the positions of the ASes, ascending and each once, or of
// every AS if none is given.
func Indexes(g *region.Graph, ases []region.ASN) ([]region.Index, error) {
	if len(ases) == 0 {
		ases = g.ASNs()
	}
	indexes := make([]region.Index, len(ases))
	for at, a := range ases {
		var ok bool
		if indexes[at], ok = g.Index(a); !ok {
			return nil, fmt.Errorf("%v is not in the graph", a)
		}
	}
	slices.Sort(indexes)
	return slices.Compact(indexes), nil
}

// output is what one destination adds to the result.
type output struct {
	text  []byte
	tally Tally
}

// Run infers on all cores and streams the destinations to w in ascending order,
// calling done after each. It returns the sum over all of them.
func (j Job) Run(ctx context.Context, w io.Writer, done func()) (Tally, error) {
	var total Tally
	to, err := Indexes(j.Graph, j.To)
	if err != nil {
		return total, err
	}
	from, err := Indexes(j.Graph, j.From)
	if err != nil {
		return total, err
	}
	if err := digraph.CheckLinks(j.Graph, j.Failed); err != nil {
		return total, err
	}
	group, ctx := errgroup.WithContext(ctx)
	// Destinations are dealt out in turn, so reading the lanes in turn restores their order.
	lanes := make([]chan output, min(runtime.GOMAXPROCS(0), len(to)))
	for lane := range lanes {
		lanes[lane] = make(chan output, 8)
		group.Go(func() error {
			p := printer{
				Job: j, from: from, several: len(to) > 1, routes: policy.NewInference(j.Graph, j.Policy, j.Failed...),
			}
			if len(j.From) > 0 {
				p.routes.Limit(from...)
			}
			for at := lane; at < len(to); at += len(lanes) {
				out, err := p.destination(to[at])
				if err != nil {
					return err
				}
				select {
				case lanes[lane] <- out:
				case <-ctx.Done():
					return ctx.Err()
				}
			}
			return nil
		})
	}
	group.Go(func() error {
		for at := range to {
			select {
			case out := <-lanes[at%len(lanes)]:
				total.add(out.tally)
				if at == 0 {
					out.text = append([]byte(j.heading()), out.text...)
				}
				if _, err := w.Write(out.text); err != nil {
					return err
				}
				done()
			case <-ctx.Done():
				return ctx.Err()
			}
		}
		return nil
	})
	if err := group.Wait(); err != nil || j.Format != Text {
		return total, err
	}
	var footer bytes.Buffer
	j.printTotal(&footer, total)
	_, err = footer.WriteTo(w)
	return total, err
}
