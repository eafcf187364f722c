package policystudy

import (
	"context"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/dtia-routing/dtia/internal/graph/digraph"
	"github.com/dtia-routing/dtia/internal/policy/localpolicy"
	"github.com/dtia-routing/dtia/internal/policy/pathvector"
	"github.com/dtia-routing/dtia/region"
)

// Trial says what to simulate.
type Trial struct {
	To     region.ASN
	Failed []region.Link
	// Runs is the number of activation orders. In the first, all ASes act at once.
	Runs int
	Seed uint64
	// Done is called after each run.
	Done func()
}

// Simulation sums up the runs of a Trial.
type Simulation struct {
	Policy string     `json:"policy"`
	To     region.ASN `json:"to"`
	Seed   uint64     `json:"seed"`
	Runs   int        `json:"runs"`
	// Each run has settled, is oscillating or was given up.
	Settled     int `json:"settled"`
	Oscillating int `json:"oscillating"`
	Undecided   int `json:"undecided"`
	// States lists the distinct stable states. The first has every AS with a
	// route, and the others only the ASes that differ from it.
	States []State `json:"stable_states"`
	// Oscillation is the first one met.
	Oscillation *Oscillation `json:"oscillation,omitempty"`
}

// State is one stable state.
type State struct {
	Runs   int    `json:"runs"`
	Routes []Held `json:"routes"`
}

// Held is an AS's path, which is empty if it has no route.
type Held struct {
	AS   region.ASN   `json:"as"`
	Path []region.ASN `json:"path"`
}

// Oscillation is a sequence of states that repeats for ever.
type Oscillation struct {
	Run int `json:"run"`
	// Period is in rounds, in each of which every AS acts once.
	Period int        `json:"period"`
	ASes   []Flapping `json:"ases"`
}

// Flapping lists the paths that one AS goes through.
type Flapping struct {
	AS    region.ASN     `json:"as"`
	Paths [][]region.ASN `json:"paths"`
}

// Unique reports whether every run settled, and in the same routes.
func (s Simulation) Unique() bool { return s.Settled == s.Runs && len(s.States) == 1 }

// Simulate runs path-vector selection under seeded activation orders.
func (s Subject) Simulate(ctx context.Context, t Trial) (Simulation, error) {
	if !s.g.Has(t.To) {
		return Simulation{}, fmt.Errorf("%v is not in the graph", t.To)
	}
	g, err := digraph.Without(s.g, t.Failed)
	if err != nil {
		return Simulation{}, err
	}
	if s.local != nil {
		return simulate[localpolicy.Route](ctx, g, s.local, s.name(), t)
	}
	algebra, _ := pathvector.Uniform(s.uniform)
	return simulate(ctx, g, algebra, s.name(), t)
}

func simulate[R any](
	ctx context.Context, g *region.Graph, algebra pathvector.Algebra[R], name string, t Trial,
) (Simulation, error) {
	s := Simulation{Policy: name, To: t.To, Seed: t.Seed, Runs: t.Runs, States: []State{}}
	to, _ := g.Index(t.To)
	rng, order := rand.New(rand.NewPCG(t.Seed, 0)), pathvector.Together(g)
	var first []*pathvector.Path[R]
	states := map[string]int{}
	for run := 1; run <= t.Runs; run, order = run+1, pathvector.Shuffled(rng, g) {
		out, err := pathvector.Run(ctx, g, algebra, to, order)
		switch {
		case err != nil:
			return s, err
		case out.Stable:
			s.Settled++
			if first == nil {
				first, states[fmt.Sprint([]Held{})] = out.Paths, 0
				s.States = append(s.States, State{
					Routes: differing(g, to, out.Paths, make([]*pathvector.Path[R], g.Len())),
				})
			}
			routes := differing(g, to, out.Paths, first)
			key := fmt.Sprint(routes)
			if _, known := states[key]; !known {
				states[key], s.States = len(s.States), append(s.States, State{Routes: routes})
			}
			s.States[states[key]].Runs++
		case out.Period > 0:
			s.Oscillating++
			if s.Oscillation == nil {
				s.Oscillation = oscillation(g, run, out)
			}
		default:
			s.Undecided++
		}
		t.Done()
	}
	return s, nil
}

func differing[R any](g *region.Graph, to region.Index, paths, from []*pathvector.Path[R]) []Held {
	routes := []Held{}
	for i := range region.Index(g.Len()) {
		if i != to && !paths[i].Equal(from[i]) {
			routes = append(routes, Held{g.ASN(i), paths[i].ASNs(g)})
		}
	}
	return routes
}

func oscillation[R any](g *region.Graph, run int, out pathvector.Outcome[R]) *Oscillation {
	o := &Oscillation{Run: run, Period: out.Period}
	for _, i := range slices.Sorted(maps.Keys(out.Flapping)) {
		f := Flapping{AS: g.ASN(i)}
		for _, path := range out.Flapping[i] {
			f.Paths = append(f.Paths, path.ASNs(g))
		}
		o.ASes = append(o.ASes, f)
	}
	return o
}

func spellPath(path []region.ASN) string {
	if len(path) == 0 {
		return "no route"
	}
	return spell(path, " ")
}

// Print writes the outcome, the stable routes and the oscillation.
func (s Simulation) Print(w io.Writer) {
	fmt.Fprintf(w, "To %v under %s, of %d activation orders (seed %d): %d settled, %d oscillating",
		s.To, s.Policy, s.Runs, s.Seed, s.Settled, s.Oscillating)
	if s.Undecided > 0 {
		fmt.Fprintf(w, ", %d given up after %d rounds", s.Undecided, pathvector.MaxRounds)
	}
	fmt.Fprintln(w, ".")
	for at, state := range s.States[:min(len(s.States), listed)] {
		fmt.Fprintf(w, "\nStable state %d of %d, reached in %d of the runs", at+1, len(s.States), state.Runs)
		if at > 0 {
			fmt.Fprint(w, ", where it differs from the first")
		}
		fmt.Fprintln(w, ":")
		printList(w, "  ", state.Routes, func(h Held) string {
			return fmt.Sprintf("%-10v %s", h.AS, spellPath(h.Path))
		})
	}
	if o := s.Oscillation; o != nil {
		fmt.Fprintf(w, "\nRun %d oscillates, with a period of %d in rounds:\n", o.Run, o.Period)
		printList(w, "  ", o.ASes, func(f Flapping) string {
			paths := make([]string, len(f.Paths))
			for at, path := range f.Paths {
				paths[at] = spellPath(path)
			}
			return fmt.Sprintf("%-10v %s", f.AS, strings.Join(paths, "  <->  "))
		})
	}
}
