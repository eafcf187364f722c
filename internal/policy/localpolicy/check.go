package localpolicy

import (
	"fmt"

	"github.com/dtia-routing/dtia/internal/graph/digraph"
	"github.com/dtia-routing/dtia/region"
	"github.com/dtia-routing/dtia/region/safety"
)

// Condition is one premise of a safety theorem. It holds if it has neither a cycle nor faults.
type Condition struct {
	// Name identifies the condition, and Rule says what it demands.
	Name, Rule string
	Cycle      []region.Arc
	// Faults describes, for each AS that ranks against the rule, one pair of its neighbours.
	Faults []string
}

// Holds reports whether the condition is met.
func (c Condition) Holds() bool { return c.Cycle == nil && c.Faults == nil }

// Check tests the conditions of the policy's model. If all hold, routing
// settles in one state after any failures. If not, it still may.
func (p *Policy) Check() []Condition {
	switch p.model {
	case GuidelineA:
		return p.guidelineA()
	case GuidelineB:
		return p.guidelineB()
	case GuidelineC:
		// Backup routes rank last and by length, so A or B need hold only among the others.
		if a := p.guidelineA(); a[1].Holds() {
			return a
		}
		return p.guidelineB()
	case FlexibleRC:
		return []Condition{
			{Name: "import-rule", Rule: "customers rank above providers", Faults: p.faults(true, nil)},
			{Name: "oc-cycle", Rule: "no cycle of customers and OC peers", Cycle: p.cycle(p.downhillPeers())},
		}
	}
	arrive, uphillPeers := p.upstream()
	upstream := func(s session, floor int) (int, bool) {
		return p.upstreamPref(s), arrive[s] && p.upstreamPref(s) >= floor
	}
	conditions := []Condition{
		{
			Name: "import-rule", Rule: "customer and preferred downstream routes rank above provider and " +
				"upstream routes", Faults: p.faults(true, upstream),
		},
		{Name: "gd-cycle", Rule: "no cycle of customers and DP peers", Cycle: p.cycle(p.downhillPeers())},
		{Name: "gu-cycle", Rule: "no cycle of customers and UP peers", Cycle: p.cycle(uphillPeers)},
	}
	if p.model == Siblings {
		ring := p.preferredSiblings().Ring(func(_, _ region.Index) bool { return true })
		conditions = append(conditions, Condition{
			Name: "ps-cycle", Rule: "no cycle of preferred siblings", Cycle: digraph.Arcs(p.g, ring),
		})
	}
	return conditions
}

// hierarchy is the condition that every model shares.
func hierarchy(g *region.Graph) Condition {
	return Condition{Name: "hierarchy", Rule: "no AS is its own indirect provider", Cycle: safety.ProviderCycle(g)}
}

func (p *Policy) guidelineA() []Condition {
	level := func(s session, floor int) (int, bool) { return p.pref(s), p.pref(s) >= floor }
	return []Condition{hierarchy(p.g), {
		Name: "guideline-a", Rule: "customers rank above peers and providers", Faults: p.faults(false, level),
	}}
}

func (p *Policy) guidelineB() []Condition {
	above := func(s session, floor int) (int, bool) { return p.pref(s), p.pref(s) > floor }
	var backups []region.Link
	for arc := range p.g.Arcs() {
		if p.model.role(arc.Rel) == backup {
			backups = append(backups, arc.Link())
		}
	}
	g, _ := digraph.Without(p.g, backups) // The links are the graph's own.
	return []Condition{
		hierarchy(p.g),
		{
			Name: "guideline-b", Rule: "customers rank above providers and not below peers",
			Faults: p.faults(false, above),
		},
		{Name: "assumption-p", Rule: "no cycle of provider links and peerings", Cycle: safety.PeerCycle(g)},
	}
}

// faults finds the clusters that like a provider as well as their floor, or
// whose ranking of a peer breaks the given rule. That rule is about the peer's
// upstream routes if upstream is set, and may be nil.
func (p *Policy) faults(upstream bool, breaks func(s session, floor int) (pref int, broken bool)) (faults []string) {
	for cluster := range region.Index(p.g.Len()) {
		least, floor := p.floor(cluster)
		for s := range p.sessions(cluster) {
			pref, broken, what := p.pref(s), s.role == provider && p.pref(s) >= floor, s.role.String()
			if s.role == peer && breaks != nil {
				pref, broken = breaks(s, floor)
				if upstream {
					what = "the upstream routes of peer"
				}
			}
			if !broken {
				continue
			}
			other := ""
			if least.at != s.at {
				other = fmt.Sprintf("its sibling %v gives ", p.g.ASN(least.at))
			}
			faults = append(faults, fmt.Sprintf("%v gives %s %v preference %d, and %s%v %v only %d",
				p.g.ASN(s.at), what, p.g.ASN(s.neighbor), pref, other, least.role, p.g.ASN(least.neighbor), floor))
			break
		}
	}
	return faults
}
