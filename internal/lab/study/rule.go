package study

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dtia-routing/dtia/internal/lab/sim"
	"github.com/dtia-routing/dtia/internal/text/textfmt"
)

// Rule says how news of a failure spreads.
type Rule string

// The rules.
const (
	Exact      = Rule(sim.Exact)
	Paper      = Rule(sim.Paper)
	BGP   Rule = "bgp"
	// None simulates nothing, so that only pairs are counted.
	None Rule = "none"
)

// String returns the rule's name.
func (r Rule) String() string { return string(r) }

// title returns the rule's name in a plot.
func (r Rule) title() string {
	return map[Rule]string{Exact: "DTIA", Paper: "DTIA, the paper's rule", BGP: "BGP"}[r]
}

// Rules is a flag value: one rule, or several joined by commas.
type Rules []Rule

// String returns the rules as Set reads them.
func (r Rules) String() string { return textfmt.Join(r, ",") }

// Type names the flag's values.
func (Rules) Type() string { return "exact|paper|bgp" }

// Set replaces the rules.
func (r *Rules) Set(names string) error {
	*r = nil
	for name := range strings.SplitSeq(strings.ToLower(names), ",") {
		rule := Rule(strings.TrimSpace(name))
		if rule.title() == "" {
			return fmt.Errorf("the rules are %s, %s and %s", Exact, Paper, BGP)
		}
		if !slices.Contains(*r, rule) {
			*r = append(*r, rule)
		}
	}
	return nil
}
