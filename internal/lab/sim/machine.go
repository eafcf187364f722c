package sim

import (
	"fmt"
	"strings"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// Rule says when a control packet stops. It is a flag value, and "" means Exact.
type Rule string

// The rules.
const (
	// Exact is the rule of package flood, which live nodes run.
	Exact Rule = "exact"
	// Paper is the published rule: stop at any AS that still reaches everything itself.
	Paper Rule = "paper"
)

func (r Rule) orDefault() Rule {
	if r == "" {
		return Exact
	}
	return r
}

// String returns the rule's name.
func (r Rule) String() string { return string(r.orDefault()) }

// Type names the flag's values.
func (Rule) Type() string { return "exact|paper" }

// Set reads a rule's name.
func (r *Rule) Set(name string) error {
	rule := Rule(strings.ToLower(name))
	if makers[rule] == nil {
		return fmt.Errorf("the rules are %s and %s", Exact, Paper)
	}
	*r = rule
	return nil
}

// machine is what the simulator uses of a flood.Machine.
type machine interface {
	SetGraph(*region.Graph) error
	Link(region.ASN) flood.LinkState
	SessionUp(region.ASN)
	SessionDown(region.ASN)
	SessionInterrupted(region.ASN)
	Receive(region.ASN, *flood.Frame) error
	Flush() []flood.Message
	View() pathset.View
}

// machineMaker returns an AS's machine, with every session up or with none.
type machineMaker func(g *region.Graph, self region.ASN, established bool) machine

var makers = map[Rule]machineMaker{Exact: newFloodMachine, Paper: newPaperMachine}

func newFloodMachine(g *region.Graph, self region.ASN, established bool) machine {
	if established {
		return must(flood.NewEstablished(g, self))
	}
	return must(flood.New(g, self))
}
