package scenario

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/dtia-routing/dtia/internal/lab/oracle"
	"github.com/dtia-routing/dtia/region"
)

// Unless told otherwise, "expect exact" checks as many nodes as keeps their
// number times the graph's links within sampleBudget, and at least minSample.
const (
	sampleBudget = 4_000_000
	minSample    = 16
	faultsShown  = 5
)

func (r *Runner) expectExact(ctx context.Context) (Check, error) {
	c := Check{Expected: "exact tables"}
	held := map[region.ASN]uint64{}
	running, newest := r.running(), uint64(1)
	for _, a := range running {
		sequence, err := r.target.Sequence(ctx, a)
		if err != nil {
			return c, err
		}
		held[a], newest = sequence, max(newest, sequence)
	}
	if r.world.DistributorUp() || r.world.Version(newest) == nil {
		newest = r.world.Graph().Header().Sequence
	}
	// A node may be left behind only while the distributor is down. It then has
	// no session with any node that is up to date, and no promise covers it.
	var faults []string
	current := slices.DeleteFunc(slices.Clone(running), func(a region.ASN) bool {
		if held[a] != newest && r.couldCatchUp(a, held, newest) {
			faults = append(faults, fmt.Sprintf("%v holds graph %d, not %d", a, held[a], newest))
		}
		return held[a] != newest
	})
	truth := newTruth(r.world.Version(newest), func(l region.Link) bool {
		return r.world.Works(l) && held[l.A] == newest && held[l.B] == newest
	})
	var notes []string
	if b := BGPOf(r.target); b != nil {
		truth.passive, truth.bgp = b.ASes(), b.ASes()
		if l, ok := lateralInBGP(truth.g, truth.bgp); ok {
			notes = append(notes, fmt.Sprintf("left out the ASes that run BGP, as they have the lateral link %v", l))
			isBGP := func(a region.ASN) bool { return truth.bgp[a] }
			running, current = slices.DeleteFunc(running, isBGP), slices.DeleteFunc(current, isBGP)
		}
	}
	checked := r.sample(current, truth)
	for _, a := range checked {
		table, err := r.tableAt(ctx, a)
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return c, err
		}
		if fault := truth.Fault(a, table); fault != "" {
			faults = append(faults, fault)
		}
	}
	c.Sampled = len(checked) < len(current)
	if c.Sampled {
		notes = append(notes, fmt.Sprintf("checked a sample of %d of %d nodes", len(checked), len(current)))
	}
	if behind := len(running) - len(current); behind > 0 && !r.world.DistributorUp() {
		notes = append(notes,
			fmt.Sprintf("left out %s without graph %d, as the distributor is down", plural(behind, "node"), newest))
	}
	c.OK, c.Wrong, c.Note, c.Found = len(faults) == 0, len(faults), strings.Join(notes,
		"; "), "exact tables at "+plural(len(checked), "node")
	if !c.OK {
		c.Found, c.Details = plural(len(faults), "node")+" wrong", faults[:min(len(faults), faultsShown)]
	}
	return c, nil
}

// couldCatchUp reports whether a node that is behind had a way to the newest graph.
func (r *Runner) couldCatchUp(a region.ASN, held map[region.ASN]uint64, newest uint64) bool {
	old := r.world.Version(held[a])
	if r.world.DistributorUp() || held[a] > newest {
		return true
	}
	if old == nil || !old.Has(a) {
		return false
	}
	i, _ := old.Index(a)
	for j := range old.Neighbors(i) {
		n := old.ASN(j)
		_, still := r.world.Version(newest).Rel(a, n)
		if still && held[n] == newest && r.world.Works(region.NewLink(a, n)) {
			return true
		}
	}
	return false
}

// sample picks the nodes to check: up to half from the ends of failed links
// and their neighbours, where a fault is likeliest, and the rest from all.
func (r *Runner) sample(nodes []region.ASN, t *Truth) []region.ASN {
	size := r.options.Sample
	if size <= 0 {
		size = max(minSample, sampleBudget/max(1, t.g.NumLinks()))
	}
	if len(nodes) <= size {
		return nodes
	}
	ends, near := map[region.ASN]bool{}, map[region.ASN]bool{}
	for l := range t.down {
		ends[l.A], ends[l.B] = true, true
	}
	for a := range ends {
		i, _ := t.g.Index(a)
		for n := range t.g.Neighbors(i) {
			near[t.g.ASN(n)] = true
		}
	}
	picked := map[region.ASN]bool{}
	pick := func(upTo int, eligible func(region.ASN) bool) {
		for _, i := range r.rng.Perm(len(nodes)) {
			if len(picked) < upTo && eligible(nodes[i]) {
				picked[nodes[i]] = true
			}
		}
	}
	pick(size/4, func(a region.ASN) bool { return ends[a] })
	pick(size/2, func(a region.ASN) bool { return near[a] })
	pick(size, func(region.ASN) bool { return true })
	return slices.Sorted(maps.Keys(picked))
}

// Truth is what the nodes of a settled region must know.
type Truth struct {
	g       *region.Graph
	passive map[region.ASN]bool
	bgp     map[region.ASN]bool
	down    map[region.Link]bool // the failed links that are announced
	// quiet holds, for each end, the failed links of quiet stubs.
	quiet map[region.ASN][]region.Link
}

// Truth returns what nodes must know that hold the latest graph.
func (w *World) Truth() *Truth { return newTruth(w.Graph(), w.Works) }

func newTruth(g *region.Graph, works func(region.Link) bool) *Truth {
	t := &Truth{
		g: g, passive: map[region.ASN]bool{}, down: map[region.Link]bool{}, quiet: map[region.ASN][]region.Link{},
	}
	for _, a := range passiveASes(g) {
		t.passive[a] = true
	}
	for arc := range g.Arcs() {
		switch l := arc.Link(); {
		case t.passive[l.A] || t.passive[l.B] || works(l):
		case g.Quiet(l):
			t.quiet[l.A], t.quiet[l.B] = append(t.quiet[l.A], l), append(t.quiet[l.B], l)
		default:
			t.down[l] = true
		}
	}
	return t
}

// Fault describes the first way in which a node's table breaks the promises,
// or returns "". The table must hold every true first hop, and no hop that
// cannot deliver; its reachable set is then the true one. Failures beyond a
// passive AS may be known or not.
func (t *Truth) Fault(a region.ASN, table Table) string {
	if t.bgp[a] {
		return t.bgpFault(a, table)
	}
	down := t.down
	if len(t.quiet[a]) > 0 {
		down = maps.Clone(down)
		for _, l := range t.quiet[a] {
			down[l] = true
		}
	}
	var must, may map[region.ASN][]region.ASN
	for _, backup := range []bool{true, false} {
		if backup || t.g.Count(region.P2PBkup) > 0 {
			must, may = oracle.FirstHops(t.g, a, oracle.Up, down, backup), nil
		}
		for _, to := range t.g.ASNs() {
			got, want := table(to, backup), must[to]
			if slices.Equal(got, want) {
				continue
			}
			if may == nil {
				may = oracle.Network{Graph: t.g, Down: down, Backup: backup, Opaque: t.passive}.Deliverers(a, oracle.Up)
			}
			if !subset(want, got) || !subset(got, may[to]) {
				how := ""
				if !backup {
					how = " without backup arcs"
				}
				return fmt.Sprintf("%v to %v%s: expected %s, found %s",
					a, to, how, describeHops(want), describeHops(got))
			}
		}
	}
	return ""
}

// subset reports whether the ascending set all holds each of some.
func subset(some, all []region.ASN) bool {
	return !slices.ContainsFunc(some, func(a region.ASN) bool {
		_, found := slices.BinarySearch(all, a)
		return !found
	})
}
