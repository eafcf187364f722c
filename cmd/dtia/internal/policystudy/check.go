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

// Condition is one premise of a safety theorem, with what breaks it.
type Condition struct {
	Name   string       `json:"name"`
	Rule   string       `json:"rule"`
	Holds  bool         `json:"holds"`
	Cycle  []region.ASN `json:"cycle,omitempty"`
	Faults []string     `json:"faults,omitempty"`
	arcs   region.Cycle
}

func conditions(all ...localpolicy.Condition) (shown []Condition, hold bool) {
	shown = []Condition{}
	for _, c := range all {
		shown = append(shown, Condition{c.Name, c.Rule, c.Holds(), region.Cycle(c.Cycle).ASNs(), c.Faults, c.Cycle})
	}
	return shown, !slices.ContainsFunc(shown, func(c Condition) bool { return !c.Holds })
}

func (c Condition) print(w io.Writer) {
	verdict := "holds"
	if !c.Holds {
		verdict = "VIOLATED"
	}
	fmt.Fprintf(w, "%-9s %s: %s\n", verdict, c.Name, c.Rule)
	const indent = "          "
	if c.arcs != nil {
		fmt.Fprintf(w, "%s%v\n", indent, c.arcs)
	}
	printList(w, indent, c.Faults, func(fault string) string { return fault })
}

// Check is the result of testing a policy's conditions.
type Check struct {
	Policy     string      `json:"policy"`
	Safe       bool        `json:"safe"`
	Conditions []Condition `json:"conditions"`
	// LargestK is the greatest k with no cycle with k-steps: -1 if there is a
	// provider cycle, and nil if there is no cycle of any width.
	LargestK *int `json:"largest_k"`
	Peerings int  `json:"peerings"`
	InLoop   int  `json:"in_loop_peerings"`
}

// Check tests the conditions under which the policy is sure to settle.
func (s Subject) Check() Check {
	c := Check{Policy: s.name(), Peerings: s.g.NumLinks() - s.g.Count(region.P2C), InLoop: len(safety.InLoop(s.g))}
	ring, width := safety.StepCycle(s.g)
	if ring != nil {
		c.LargestK = new(width - 1)
	}
	var all []localpolicy.Condition
	if s.local != nil {
		all = s.local.Check()
	} else if s.uniform.Width() > 0 {
		all = append(all, stepCondition(s.uniform, ring, width))
	}
	c.Conditions, c.Safe = conditions(all...)
	return c
}

func stepCondition(p policy.Policy, ring []region.Arc, width int) localpolicy.Condition {
	c := localpolicy.Condition{Name: "step-cycle", Rule: "no cycle of provider links and lateral links"}
	if p.Width() < policy.AnyWidth {
		c.Rule += fmt.Sprintf(", at most %d of them in a row", p.Width())
	}
	if width <= p.Width() {
		c.Cycle = ring
	}
	return c
}

// Print writes the conditions and the verdict.
func (c Check) Print(w io.Writer) {
	for _, condition := range c.Conditions {
		condition.print(w)
	}
	switch {
	case len(c.Conditions) == 0:
		fmt.Fprintf(w, "Safe: %s settles on any graph.\n", c.Policy)
	case c.Safe:
		fmt.Fprintf(w, "Safe under %s: routing settles in one state, after any failures.\n", c.Policy)
	default:
		fmt.Fprintf(w, "Not proved safe under %s. dtia policy simulate looks for an oscillation.\n", c.Policy)
	}
	switch {
	case c.LargestK == nil:
		fmt.Fprintln(w, "\nThe graph has no cycle with steps, so k-step is safe for any k.")
	case *c.LargestK < 0:
		fmt.Fprintln(w, "\nThe graph has a provider cycle, so k-step is proved safe for no k.")
	default:
		fmt.Fprintf(w, "\nThe largest k for which the graph has no cycle with k-steps is %d.\n", *c.LargestK)
	}
	fmt.Fprintf(w, "In-loop peerings: %d of %d, lateral links included.\n", c.InLoop, c.Peerings)
}
