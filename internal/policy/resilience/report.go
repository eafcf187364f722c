package resilience

import (
	"context"
	"fmt"
	"io"
	"runtime"

	"golang.org/x/sync/errgroup"

	"github.com/dtia-routing/dtia/region"
)

// Report holds the losses of several cases.
type Report struct {
	Cases []Loss `json:"cases"`
}

// Run measures the cases on all cores, and calls done after each.
func Run(ctx context.Context, g *region.Graph, cases []Case, done func()) (Report, error) {
	r := Report{make([]Loss, len(cases))}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for at, c := range cases {
		group.Go(func() (err error) {
			defer done()
			if err = ctx.Err(); err == nil {
				r.Cases[at], err = Measure(ctx, g, c)
			}
			return err
		})
	}
	return r, group.Wait()
}

// Print writes a row for each case.
func (r Report) Print(w io.Writer) {
	const row = "%-16s %-16s %12v %12v %12v\n"
	fmt.Fprintln(w, "Pairs of ASes disconnected:")
	fmt.Fprintf(w, row, "FAILURE", "MUTUAL TRANSIT", "GAO-REXFORD", "1-STEP", "ANY-STEP")
	note := ""
	for _, l := range r.Cases {
		converted := fmt.Sprint(len(l.Converted), " peerings")
		if len(l.Converted) == 1 {
			converted = l.Converted[0]
		}
		oneStep := "?"
		if l.OneStep != nil {
			oneStep = fmt.Sprint(*l.OneStep)
		} else {
			note = "? depends on timing, because of a cycle with steps; see dtia policy check.\n"
		}
		fmt.Fprintf(w, row, l.Case, converted, l.GaoRexford, oneStep, l.AnyStep)
	}
	fmt.Fprint(w, note)
}
