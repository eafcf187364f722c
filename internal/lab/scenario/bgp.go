package scenario

import (
	"fmt"
	"maps"
	"slices"

	"github.com/dtia-routing/dtia/internal/lab/oracle"
	"github.com/dtia-routing/dtia/internal/route/gateway"
	"github.com/dtia-routing/dtia/region"
)

// BGP is the ASes of a Target that run a BGP daemon. To the World they are active: they have hosts, and can crash.
// To the nodes they are passive. The Table of one is what its kernel forwards by.
type BGP interface {
	// ASes returns the set, which the caller must not change.
	ASes() map[region.ASN]bool
	// Updates returns the UPDATE messages that each AS has received so far, gateways included.
	Updates() map[region.ASN]int
}

// BesideBGP is a Target in which some ASes may run BGP.
type BesideBGP interface {
	// BGP returns nil if none does.
	BGP() BGP
}

// BGPOf returns nil unless some AS of a Target runs BGP.
func BGPOf(t Target) BGP {
	if mixed, ok := t.(BesideBGP); ok {
		return mixed.BGP()
	}
	return nil
}

// UpdatesSince returns the UPDATEs that each AS has received since BGP.Updates gave before, and their sum.
func UpdatesSince(b BGP, before map[region.ASN]int) (byAS map[region.ASN]int, total int) {
	byAS = map[region.ASN]int{}
	for a, count := range b.Updates() {
		if count > before[a] {
			byAS[a] = count - before[a]
			total += byAS[a]
		}
	}
	return byAS, total
}

// CheckBGP returns an error unless these ASes of g can run BGP, and all others DTIA.
func CheckBGP(g *region.Graph, ases map[region.ASN]bool) error {
	for _, a := range slices.Sorted(maps.Keys(ases)) {
		if !g.Has(a) {
			return fmt.Errorf("%v is to run BGP, and is not in the graph", a)
		}
	}
	if passive := passiveASes(g); len(passive) > 0 {
		return fmt.Errorf("%v is passive, but in a lab with BGP each AS runs either BGP or a node", passive[0])
	}
	return gateway.CheckBottomUp(g, func(a region.ASN) bool { return ases[a] })
}

// supportedBesideBGP returns an error if a step asks of a BGP daemon what only a node can do.
func supportedBesideBGP(s Step, b BGP) error {
	if b == nil {
		if s.Op == ExpectUpdates {
			return fmt.Errorf("%q needs a lab with --bgp", s.Op)
		}
		return nil
	}
	switch ases := b.ASes(); {
	case (s.Op == Drain || s.Op == Undrain) && ases[s.A]:
		return fmt.Errorf("%q acts in a node, and %v runs BGP", s.Op, s.A)
	case s.Op == Delay && (ases[s.A] || ases[s.B]):
		return fmt.Errorf("%q acts in the nodes at both ends, and %v has BGP", s.Op, region.NewLink(s.A, s.B))
	}
	return nil
}

// checkPublishBesideBGP returns an error if the daemons would need new configs for the next graph.
func checkPublishBesideBGP(old, next *region.Graph, b BGP) error {
	if b == nil {
		return nil
	}
	for _, pair := range [][2]*region.Graph{{old, next}, {next, old}} {
		for arc := range pair[0].Arcs() {
			rel, ok := pair[1].Rel(arc.From, arc.To)
			if (!ok || rel != arc.Rel) && (b.ASes()[arc.From] || b.ASes()[arc.To]) {
				return fmt.Errorf("the new graph changes %v, but the links of ASes that run BGP are fixed", arc.Link())
			}
		}
	}
	return CheckBGP(next, b.ASes())
}

func (r *Runner) expectUpdates(s Step) Check {
	b := BGPOf(r.target)
	_, total := UpdatesSince(b, r.updatesMark)
	r.updatesMark = b.Updates()
	return Check{OK: total <= s.N, Expected: "at most " + plural(s.N, "UPDATE"), Found: plural(total, "UPDATE")}
}

// bgpFault is Fault for an AS that runs BGP. It must have a route wherever a valid path works, and none by a
// neighbour that cannot deliver, but to a quiet stub that some gateway still announces.
func (t *Truth) bgpFault(a region.ASN, table Table) string {
	failed := maps.Clone(t.down)
	for _, links := range t.quiet {
		for _, l := range links {
			failed[l] = true
		}
	}
	must, may := oracle.FirstHops(t.g, a, oracle.Up, failed, true), oracle.Deliverers(t.g, a, oracle.Up, t.down, true)
	for _, to := range t.g.ASNs() {
		if got := table(to, true); to != a && (len(got) == 0 && len(must[to]) > 0 || !subset(got, may[to])) {
			want := "no route"
			if len(must[to]) > 0 {
				want = "one of the " + describeHops(must[to])
			}
			return fmt.Sprintf("%v to %v: expected %s, found %s", a, to, want, describeHops(got))
		}
	}
	return ""
}

// lateralInBGP returns a lateral link between ASes that run BGP. BGP's paths over one are not the valid paths.
func lateralInBGP(g *region.Graph, ases map[region.ASN]bool) (region.Link, bool) {
	for arc := range g.Arcs() {
		if arc.Rel.Lateral() && ases[arc.From] {
			return arc.Link(), true
		}
	}
	return region.Link{}, false
}
