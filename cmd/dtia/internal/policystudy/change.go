package policystudy

import (
	"fmt"
	"io"

	"github.com/dtia-routing/dtia/internal/policy/localpolicy"
	"github.com/dtia-routing/dtia/internal/text/textfmt"
	"github.com/dtia-routing/dtia/region"
	"github.com/dtia-routing/dtia/region/safety"
)

// Proposal is the verdict on one change of policy.
type Proposal struct {
	AS     region.ASN         `json:"as"`
	Change localpolicy.Change `json:"change"`
	Other  region.ASN         `json:"other"`
	// Safe is set if the policy is safe now and the change closes no cycle.
	Safe       bool        `json:"safe"`
	SafeBefore bool        `json:"safe_before"`
	Conditions []Condition `json:"conditions"`
	// Local is set if the question need not be passed to customers.
	Local bool         `json:"local"`
	Ask   []region.ASN `json:"ask"`
}

// Propose judges one change.
func (s Subject) Propose(by region.ASN, change localpolicy.Change, other region.ASN) (Proposal, error) {
	if s.local == nil {
		return Proposal{}, fmt.Errorf("under %v an AS has no choices to propose; use one of %s, "+
			"or see dtia policy peerings", s.uniform, localpolicy.ModelNames())
	}
	v, err := s.local.Propose(by, change, other)
	if err != nil {
		return Proposal{}, err
	}
	p := Proposal{AS: by, Change: change, Other: other, Local: v.Local, Ask: v.Ask}
	_, p.SafeBefore = conditions(s.local.Check()...)
	p.Conditions, p.Safe = conditions(v.Conditions...)
	p.Safe = p.Safe && p.SafeBefore
	return p, nil
}

// Print writes the verdict and who must be asked.
func (p Proposal) Print(w io.Writer) {
	for _, c := range p.Conditions {
		c.print(w)
	}
	if !p.SafeBefore {
		fmt.Fprintln(w, "The policy breaks a condition even without the change; see dtia policy check.")
	}
	verdict := "Safe"
	if !p.Safe {
		verdict = "Not proved safe"
	}
	fmt.Fprintf(w, "%s: %v takes %v as its %s.\n", verdict, p.AS, p.Other, p.Change)
	fmt.Fprintf(w, "To ask (%d): %s", len(p.Ask), textfmt.Join(p.Ask[:min(len(p.Ask), listed)], ", "))
	if len(p.Ask) > listed {
		fmt.Fprint(w, " and more, which --json lists")
	}
	fmt.Fprintln(w)
	if p.Local && p.Change != localpolicy.PreferredSibling {
		fmt.Fprintln(w, "The link is not in-loop, so the question need not be passed to customers.")
	}
}

// Transition is the order of reconfiguration between two versions of a graph.
type Transition struct {
	// Safe is set if neither graph has a cycle.
	Safe       bool        `json:"safe"`
	Conditions []Condition `json:"conditions"`
	Links      []Relabel   `json:"links"`
}

// Relabel is one link whose relationship changes. The labels are those from A to B.
type Relabel struct {
	A     region.ASN   `json:"a"`
	B     region.ASN   `json:"b"`
	Old   string       `json:"old"`
	New   string       `json:"new"`
	First []region.ASN `json:"first"`
	Then  []region.ASN `json:"then"`
}

// NewTransition says which side of each changed link must reconfigure first.
func NewTransition(old, next *region.Graph) Transition {
	t := Transition{Links: []Relabel{}}
	before, _ := safety.StepCycle(old)
	after, _ := safety.StepCycle(next)
	t.Conditions, t.Safe = conditions(
		localpolicy.Condition{
			Name: "old-hierarchy", Rule: "the old graph has no cycle of provider links and lateral links",
			Cycle: before,
		},
		localpolicy.Condition{
			Name: "new-hierarchy", Rule: "the new graph has no cycle of provider links and lateral links", Cycle: after,
		})
	for _, c := range safety.Transitions(old, next) {
		t.Links = append(t.Links, Relabel{c.Link.A, c.Link.B, c.Old.String(), c.New.String(), c.First, c.Then})
	}
	return t
}

// Print writes a row for each link.
func (t Transition) Print(w io.Writer) {
	for _, c := range t.Conditions {
		c.print(w)
	}
	if len(t.Links) == 0 {
		fmt.Fprintln(w, "No link changes its relationship.")
		return
	}
	const row = "%-22v %-8s %-8s %-22s %s\n"
	fmt.Fprintf(w, "\n"+row, "LINK", "OLD", "NEW", "FIRST STOPS TRANSIT", "THEN GIVES TRANSIT")
	ends := func(ases []region.ASN) string {
		if len(ases) == 0 {
			return "-"
		}
		return textfmt.Join(ases, ",")
	}
	for _, l := range t.Links {
		fmt.Fprintf(w, row, region.NewLink(l.A, l.B), l.Old, l.New, ends(l.First), ends(l.Then))
	}
	fmt.Fprintln(w, "\nFinish all first steps, and remove links, before any later step or new link.")
}
