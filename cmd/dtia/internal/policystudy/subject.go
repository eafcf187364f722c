// Package policystudy answers the questions of the dtia policy commands, as text or JSON.
package policystudy

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/dtia-routing/dtia/internal/policy/localpolicy"
	"github.com/dtia-routing/dtia/internal/policy/pathvector"
	"github.com/dtia-routing/dtia/pathset/policy"
	"github.com/dtia-routing/dtia/region"
)

// Subject is a graph under a policy: one from a file or model, or else a uniform one.
type Subject struct {
	g       *region.Graph
	local   *localpolicy.Policy
	uniform policy.Policy
}

// Named returns the graph under a model's defaults or a uniform policy.
func Named(g *region.Graph, name string) (Subject, error) {
	if m, ok := localpolicy.ParseModel(name); ok {
		return Subject{g: g, local: localpolicy.New(g, m)}, nil
	}
	p, err := policy.Parse(name)
	if err != nil {
		return Subject{}, fmt.Errorf("unknown policy %.40q: use %s, no-valley, pc, pcpop, any-step, or 1-step, "+
			"2-step and so on; a policy file goes after the graph",
			name, localpolicy.ModelNames())
	}
	if _, ok := pathvector.Uniform(p); !ok {
		return Subject{}, errors.New("global is a yardstick that no path-vector protocol carries out; " +
			"only dtia infer takes it")
	}
	return Subject{g: g, uniform: p}, nil
}

// FromFile returns the graph under a policy file.
func FromFile(g *region.Graph, path string) (Subject, error) {
	p, err := localpolicy.Load(path, g)
	return Subject{g: g, local: p}, err
}

func (s Subject) name() string {
	if s.local != nil {
		return s.local.Model().String()
	}
	return s.uniform.String()
}

// listed is the most items of one list that text shows. JSON has them all.
const listed = 20

// printList prints the first items, and says how many more there are.
func printList[T any](w io.Writer, indent string, items []T, text func(T) string) {
	for _, item := range items[:min(len(items), listed)] {
		fmt.Fprintln(w, indent+text(item))
	}
	if len(items) > listed {
		fmt.Fprintf(w, "%sand %d more, which --json lists\n", indent, len(items)-listed)
	}
}

func spell(ases []region.ASN, separator string) string {
	words := make([]string, len(ases))
	for at, a := range ases {
		words[at] = fmt.Sprint(uint32(a))
	}
	return strings.Join(words, separator)
}
