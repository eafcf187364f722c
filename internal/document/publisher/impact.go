package publisher

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/dtia-routing/dtia/internal/route/routeview"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

const (
	// impactBudget bounds the ASes examined times the ASes and links of the graph. It takes a few seconds.
	impactBudget = 50_000_000
	shown        = 10
)

// Impact is who gains and loses reachability among the ASes that both versions hold.
type Impact struct {
	// Examined is less than Common in a large graph. The ends of changed links then come first.
	Examined int     `json:"examined_ases"`
	Common   int     `json:"common_ases"`
	Shifts   []Shift `json:"changes"`
}

// Shift is how one AS's reachable set changes. It names the first few ASes of each kind.
type Shift struct {
	AS         region.ASN   `json:"as"`
	Lost       int          `json:"lost"`
	Gained     int          `json:"gained"`
	SomeLost   []region.ASN `json:"some_lost,omitempty"`
	SomeGained []region.ASN `json:"some_gained,omitempty"`
}

func impact(ctx context.Context, old, next *region.Graph, changes *region.Changes) (*Impact, error) {
	inOneOnly := func(a region.ASN) bool { return !old.Has(a) || !next.Has(a) }
	common := slices.DeleteFunc(slices.Clone(old.ASNs()), inOneOnly)
	touched := map[region.ASN]int{}
	for _, a := range slices.Concat(changes.AddedLinks, changes.RemovedLinks) {
		// Losing a provider is what cuts an AS off.
		touched[a.From] = max(touched[a.From], weight(a.Rel))
		touched[a.To] = max(touched[a.To], weight(a.Rel.Reverse()))
	}
	for _, r := range changes.Relabelled {
		touched[r.Link.A], touched[r.Link.B] = weight(region.C2P), weight(region.C2P)
	}
	for a := range touched {
		// The first provider or the last matters most of all.
		if !inOneOnly(a) && hasProvider(old, a) != hasProvider(next, a) {
			touched[a] = weight(region.C2P) + 1
		}
	}
	rand.New(rand.NewPCG(1, 1)).Shuffle(len(common), func(i, j int) { common[i], common[j] = common[j], common[i] })
	slices.SortStableFunc(common, func(a, b region.ASN) int { return touched[b] - touched[a] })
	size := max(1, next.Len()+next.NumLinks(), old.Len()+old.NumLinks())
	im := &Impact{Examined: min(len(common), max(shown, impactBudget/size)), Common: len(common)}
	im.Shifts = make([]Shift, im.Examined)
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, a := range common[:im.Examined] {
		group.Go(func() (err error) {
			if err = ctx.Err(); err == nil {
				im.Shifts[i], err = shiftOf(old, next, a, inOneOnly)
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	im.Shifts = slices.DeleteFunc(im.Shifts, func(s Shift) bool { return s.Lost+s.Gained == 0 })
	slices.SortFunc(im.Shifts, func(a, b Shift) int {
		return cmp.Or(b.Lost-a.Lost, b.Gained-a.Gained, cmp.Compare(a.AS, b.AS))
	})
	return im, nil
}

func shiftOf(old, next *region.Graph, a region.ASN, inOneOnly func(region.ASN) bool) (Shift, error) {
	before, errBefore := pathset.Compute(old, a, pathset.View{})
	after, errAfter := pathset.Compute(next, a, pathset.View{})
	if err := errors.Join(errBefore, errAfter); err != nil {
		return Shift{}, err
	}
	lost, gained := pathset.ReachChanges(before, after, pathset.Query{})
	lost, gained = slices.DeleteFunc(lost, inOneOnly), slices.DeleteFunc(gained, inOneOnly)
	return Shift{
		a, len(lost), len(gained), slices.Clone(lost[:min(len(lost), 5)]), slices.Clone(gained[:min(len(gained), 5)]),
	}, nil
}

func hasProvider(g *region.Graph, a region.ASN) bool {
	i, _ := g.Index(a)
	return len(g.Heads(i, region.C2P)) > 0
}

func weight(toNeighbor region.Rel) int {
	if toNeighbor == region.C2P {
		return 2
	}
	return 1
}

func (im *Impact) print(w io.Writer) {
	scope := fmt.Sprintf("the %d ASes that both versions hold", im.Common)
	if im.Examined < im.Common {
		scope = fmt.Sprintf("a sample of %d of %s, the ends of changed links first", im.Examined, scope)
	}
	fmt.Fprintf(w, "\nReachability changes for %d of %s.\n", len(im.Shifts), scope)
	part := func(verb string, count int, some []region.ASN) string {
		switch {
		case count == 0:
			return ""
		case count > len(some):
			return fmt.Sprintf(" %s %s and %d more.", verb, routeview.Some(some), count-len(some))
		}
		return fmt.Sprintf(" %s %s.", verb, routeview.Some(some))
	}
	for _, s := range im.Shifts[:min(len(im.Shifts), shown)] {
		fmt.Fprintf(w, "  %v:%s%s\n", s.AS, part("loses", s.Lost, s.SomeLost), part("gains", s.Gained, s.SomeGained))
	}
	if len(im.Shifts) > shown {
		fmt.Fprintf(w, "  and %d more, which --json lists\n", len(im.Shifts)-shown)
	}
}
