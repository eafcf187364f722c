package policystudy

import (
	"fmt"
	"io"
	"slices"

	"github.com/dtia-routing/dtia/internal/policy/localpolicy"
	"github.com/dtia-routing/dtia/pathset/policy"
	"github.com/dtia-routing/dtia/region"
	"github.com/dtia-routing/dtia/region/safety"
)

// Peerings says what each plain peering can safely become.
type Peerings struct {
	Policy string `json:"policy"`
	// Safe is set if the graph has no cycle for the policy as it stands.
	Safe        bool      `json:"safe"`
	Convertible int       `json:"convertible"`
	InLoop      int       `json:"in_loop"`
	Links       []Peering `json:"links"`
}

// Peering is one link.
type Peering struct {
	A region.ASN `json:"a"`
	B region.ASN `json:"b"`
	// Convertible is set if the link, alone made mutual transit, closes no cycle.
	Convertible bool `json:"convertible"`
	InLoop      bool `json:"in_loop"`
}

// NewPeerings judges the peerings of the given ASes, or of all, under a policy with steps.
func NewPeerings(g *region.Graph, name string, of []region.ASN) (Peerings, error) {
	p, err := policy.Parse(name)
	if err != nil || p.Width() == 0 {
		return Peerings{}, fmt.Errorf("%.40q is not a policy with mutual transit: use any-step, or 1-step, "+
			"2-step and so on", name)
	}
	if _, err := Indexes(g, of); err != nil {
		return Peerings{}, err
	}
	ring, width := safety.StepCycle(g)
	result := Peerings{Policy: p.String(), Safe: ring == nil || width > p.Width(), Links: []Peering{}}
	safe, _ := safety.Convertible(g, p.Width())
	inLoop := safety.InLoop(g)
	for arc := range g.Arcs() {
		if arc.Rel != region.P2P || len(of) > 0 && !slices.ContainsFunc(of, arc.Link().Has) {
			continue
		}
		l := Peering{A: arc.From, B: arc.To}
		_, l.Convertible = slices.BinarySearchFunc(safe, arc.Link(), region.Link.Compare)
		if l.Convertible {
			result.Convertible++
		}
		_, l.InLoop = slices.BinarySearchFunc(inLoop, arc.Link(), region.Link.Compare)
		if l.InLoop {
			result.InLoop++
		}
		result.Links = append(result.Links, l)
	}
	return result, nil
}

// Print writes a row for each peering, and the totals.
func (p Peerings) Print(w io.Writer) {
	const row = "%-22v %-15s %s\n"
	fmt.Fprintf(w, row, "PEERING", "MUTUAL TRANSIT", "IN-LOOP")
	for _, l := range p.Links {
		transit, inLoop := "closes a cycle", "no"
		if l.Convertible {
			transit = "safe"
		}
		if l.InLoop {
			inLoop = "yes"
		}
		fmt.Fprintf(w, row, region.NewLink(l.A, l.B), transit, inLoop)
	}
	fmt.Fprintf(w, "\nUnder %s, %d of %d peerings can become mutual transit, each taken alone. In-loop: %d.\n",
		p.Policy, p.Convertible, len(p.Links), p.InLoop)
	if !p.Safe {
		fmt.Fprintf(w, "The graph has a cycle already; dtia policy check --policy %s shows it.\n", p.Policy)
	}
}

// Count is the mean number of configurations open to an AS.
type Count struct {
	ASes       int     `json:"ases"`
	GaoRexford float64 `json:"gao_rexford"`
	SafeBackup float64 `json:"safe_backup"`
	FlexibleRC float64 `json:"flexiblerc"`
	PeerBoost  float64 `json:"peerboost"`
}

// NewCount takes the mean over the given ASes, or over all.
func NewCount(g *region.Graph, of []region.ASN) (Count, error) {
	ases, err := Indexes(g, of)
	var sum localpolicy.Configurations
	for _, i := range ases {
		c := localpolicy.Count(g, i)
		sum.GaoRexford += c.GaoRexford
		sum.SafeBackup += c.SafeBackup
		sum.FlexibleRC += c.FlexibleRC
		sum.PeerBoost += c.PeerBoost
	}
	mean := func(total int) float64 { return float64(total) / float64(max(len(ases), 1)) }
	return Count{len(ases), mean(sum.GaoRexford), mean(sum.SafeBackup), mean(sum.FlexibleRC), mean(sum.PeerBoost)}, err
}

// Print writes a row for each policy.
func (c Count) Print(w io.Writer) {
	if c.ASes == 1 {
		fmt.Fprintln(w, "Configurations:")
	} else {
		fmt.Fprintf(w, "Configurations, on average over %d ASes:\n", c.ASes)
	}
	fmt.Fprintf(w, "  Gao-Rexford  %.4g\n  safe backup  %.4g\n  FlexibleRC   %.4g\n  PeerBoost    %.4g\n",
		c.GaoRexford, c.SafeBackup, c.FlexibleRC, c.PeerBoost)
}
