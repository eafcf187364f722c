package localpolicy

import (
	"fmt"
	"slices"

	"github.com/dtia-routing/dtia/internal/graph/digraph"
	"github.com/dtia-routing/dtia/region"
	"github.com/dtia-routing/dtia/region/safety"
)

// Change is what an AS proposes to make of another.
type Change string

// The changes.
const (
	OCPeer           Change = "oc-peer"
	DPPeer           Change = "dp-peer"
	UPPeer           Change = "up-peer"
	PreferredSibling Change = "preferred-sibling"
	Customer         Change = "customer"
)

// Verdict is the answer to a proposal.
type Verdict struct {
	// Conditions holds the cycles that the change could close.
	Conditions []Condition
	// Ask lists, ascending, the ASes whose answers decide it.
	Ask []region.ASN
	// Local is set if no customer need be asked as such.
	Local bool
}

// Propose says whether a change would close a cycle, and who must be asked to find out.
func (p *Policy) Propose(by region.ASN, change Change, other region.ASN) (Verdict, error) {
	for _, a := range []region.ASN{by, other} {
		if !p.g.Has(a) {
			return Verdict{}, fmt.Errorf("%v is not in the graph", a)
		}
	}
	i, _ := p.g.Index(by)
	n, _ := p.g.Index(other)
	if change == Customer {
		return p.proposeCustomer(i, n)
	}
	needed, wanted := []Model{PeerBoost, Siblings}, peer
	switch change {
	case OCPeer:
		needed = []Model{FlexibleRC}
	case PreferredSibling:
		needed, wanted = []Model{Siblings}, sibling
	}
	if !slices.Contains(needed, p.model) {
		return Verdict{}, fmt.Errorf("the model %v has no %s; it belongs to %v", p.model, change, needed[0])
	}
	if _, err := p.neighbor(i, other, wanted); err != nil {
		return Verdict{}, err
	}
	v := Verdict{Local: true}
	if change == PreferredSibling {
		p.ask(&v, "ps-cycle", p.preferredSiblings(), region.Arc{From: by, To: other, Rel: region.P2PAtt})
		return v, nil
	}
	rel, _ := p.g.Between(i, n)
	v.Local = !slices.Contains(safety.InLoop(p.g), region.NewLink(by, other))
	name, peers := p.downhillName(), p.downhillPeers()
	if change == UPPeer {
		name = "gu-cycle"
		_, peers = p.upstream()
	}
	p.ask(&v, name, p.joined(peers, !v.Local), region.Arc{From: by, To: other, Rel: rel})
	return v, nil
}

func (p *Policy) downhillName() string {
	if p.model.boosts() {
		return "gd-cycle"
	}
	return "oc-cycle"
}

// proposeCustomer judges a new provider link, which replaces any link between the two.
func (p *Policy) proposeCustomer(i, n region.Index) (Verdict, error) {
	arc := region.Arc{From: p.g.ASN(i), To: p.g.ASN(n), Rel: region.P2C}
	if rel, linked := p.g.Between(i, n); i == n || linked && rel == region.P2C {
		return Verdict{}, fmt.Errorf("%v is %v itself or already its customer", arc.To, arc.From)
	}
	var v Verdict
	try := func(name string, peers digraph.Graph) {
		d := p.joined(peers, true)
		d[n] = slices.DeleteFunc(d[n], func(head region.Index) bool { return head == i })
		p.ask(&v, name, d, arc)
	}
	switch {
	case p.model.boosts():
		_, uphillPeers := p.upstream()
		try("gd-cycle", p.downhillPeers())
		try("gu-cycle", uphillPeers)
	case p.model == FlexibleRC:
		try("oc-cycle", p.downhillPeers())
	case p.model == GuidelineB:
		try("assumption-p", digraph.Of(p.g, region.P2P, region.P2PBkup, region.P2PAtt))
	case p.model == GuidelineC && !p.guidelineA()[1].Holds():
		try("assumption-p", digraph.Of(p.g, region.P2P, region.P2PAtt))
	default:
		try("hierarchy", make(digraph.Graph, p.g.Len()))
	}
	return v, nil
}

// ask passes the question "do you reach the proposer?" along d from the arc's far end.
func (p *Policy) ask(v *Verdict, name string, d digraph.Graph, arc region.Arc) {
	i, _ := p.g.Index(arc.From)
	n, _ := p.g.Index(arc.To)
	d[i] = nil
	reached, _ := d.Search(n)
	for _, asked := range reached {
		if asked != i {
			v.Ask = append(v.Ask, p.g.ASN(asked))
		}
	}
	slices.Sort(v.Ask)
	v.Ask = slices.Compact(v.Ask)
	c := Condition{Name: name, Rule: "the change must close no cycle"}
	if back := d.Path(n, i); back != nil {
		c.Cycle = append([]region.Arc{arc}, digraph.Arcs(p.g, back)[:len(back)-1]...)
	}
	v.Conditions = append(v.Conditions, c)
}
