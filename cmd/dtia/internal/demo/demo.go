// Package demo is a short tour of DTIA on a lab of real nodes.
package demo

import (
	"context"
	_ "embed" // for the graph
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/printout"
	"github.com/dtia-routing/dtia/internal/lab"
	"github.com/dtia-routing/dtia/internal/lab/flow"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/route/routeview"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// GraphText is the demo's region.
//
//go:embed v1.txt
var GraphText string

// The second version gives AS10 another provider.
const addedLink = "2|10|p2c\n"

// guide is the AS whose table the demo shows.
const guide region.ASN = 102

const picture = `        1 ===== 2             | provider above customer
       / \     /|\            = peers
      /   \   / | \           ~ siblings (p2patt)
    10 === 20   30 ~ 40
   /  \   /  \  / \   | \
 101   102   103  104 105 106
`

// Graph returns the demo's region, with some more lines of graph text.
func Graph(more string) (*region.Graph, error) {
	return region.Read(strings.NewReader(GraphText+more), "the demo graph")
}

// Act is one part of the tour and what it caused.
type Act struct {
	Title    string   `json:"title"`
	Packets  uint64   `json:"packets"`
	Told     []uint32 `json:"told"`
	SettleMs float64  `json:"settle_ms"`
	Changes  []Change `json:"changes"`
	// Flow is what became of the traffic that ran meanwhile, if any did.
	Flow *flow.Report `json:"flow,omitempty"`
}

// Change is how one node's table differs after an act.
type Change struct {
	AS     region.ASN   `json:"as"`
	Lost   []region.ASN `json:"lost,omitempty"`
	Gained []region.ASN `json:"gained,omitempty"`
	// Rerouted holds the ASes that it still reaches, by other first hops.
	Rerouted []region.ASN `json:"rerouted,omitempty"`
}

// Run tells the tour to w as it goes, and returns what happened. After each act
// it checks every table against the naive computation.
func Run(ctx context.Context, w io.Writer) (acts []Act, err error) {
	g, errFirst := Graph("")
	second, errSecond := Graph(addedLink)
	if err := errors.Join(errFirst, errSecond); err != nil {
		return nil, err
	}
	live, err := lab.Start(ctx, g, lab.Options{Tunnel: true})
	if err != nil {
		return nil, err
	}
	console, err := lab.NewConsole(ctx, live, g)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, console.Close()) }()
	fmt.Fprintf(w, "Started a distributor and %d nodes, with QUIC and mutual TLS on loopback,\n"+
		"and published version 1 of this signed graph:\n\n%s\n", g.Len(), picture)
	fmt.Fprintf(w, "Each node has worked out its first hops. These are %v's:\n\n", guide)
	list, _ := routeview.List(tables(live)[guide], pathset.Query{}, 0, g.Len())
	if err := printout.Destinations(w, list, false); err != nil {
		return nil, err
	}
	link := func(op scenario.Op, a, b region.ASN) scenario.Step { return scenario.Step{Op: op, A: a, B: b} }
	// The first act's link fails under this flow.
	fmt.Fprintln(w, "\nA host in AS101 starts sending 500 IP packets a second to one in AS102, by way of AS10.")
	if _, err := console.Do(ctx, scenario.Step{Op: scenario.Flow, A: 101, B: 102, N: 500}); err != nil {
		return nil, err
	}
	for _, part := range []struct {
		title string
		steps []scenario.Step
	}{
		{
			"Link 10-102 goes silent. AS102 has another provider, so few need to know.",
			[]scenario.Step{link(scenario.Down, 10, 102)},
		},
		{"The tier-1 peering 1-2 goes silent too. That splits the region.", []scenario.Step{link(scenario.Down, 1, 2)}},
		{"Both links are repaired.", []scenario.Step{link(scenario.Up, 10, 102), link(scenario.Up, 1, 2)}},
		{
			"Version 2 is published: AS10 is now a customer of AS2 as well.",
			[]scenario.Step{{Op: scenario.Publish, Graph: second}},
		},
	} {
		fmt.Fprintf(w, "\n%d. %s\n", len(acts)+1, part.title)
		act, err := perform(ctx, live, console, part.title, part.steps)
		if err != nil {
			return acts, err
		}
		act.print(w, g.Len())
		acts = append(acts, act)
	}
	fmt.Fprint(w, next)
	return acts, nil
}

const next = `
After each step, every table matched an independent computation. To try next:

  dtia demo --web                          fail links yourself, on a live map
  dtia demo --graph > demo.txt             save this graph
  dtia paths demo.txt --from 102 --to 105  routes and paths, with no node running
  dtia lab up demo.txt                     keep the nodes up; in another terminal:
  dtia link down 1 2
  dtia routes --as 101
`

func tables(live *lab.Lab) map[region.ASN]*pathset.Table {
	all := map[region.ASN]*pathset.Table{}
	for _, p := range live.Presences() {
		all[p.AS] = live.Node(p.AS).Table()
	}
	return all
}

func perform(
	ctx context.Context, live *lab.Lab, console *lab.Console, title string, steps []scenario.Step,
) (Act, error) {
	before := tables(live)
	res, err := console.Do(ctx, append(steps, scenario.Step{Op: scenario.ExpectExact})...)
	if err != nil {
		return Act{}, err
	}
	if len(res.GetFailures()) > 0 {
		return Act{}, errors.New(strings.Join(res.GetFailures(), "\n"))
	}
	act := Act{
		Title: title, Packets: res.GetPackets(), Told: res.GetTold(), SettleMs: res.GetSettleMs(), Changes: []Change{},
	}
	flows, err := console.EndFlows(ctx)
	if err != nil {
		return Act{}, err
	}
	if len(flows) > 0 {
		act.Flow = &flows[0].Report
	}
	after := tables(live)
	for _, a := range after[guide].Graph().ASNs() {
		c := Change{AS: a}
		c.Lost, c.Gained = pathset.ReachChanges(before[a], after[a], pathset.Query{})
		for _, to := range after[a].Graph().ASNs() {
			was, is := before[a].FirstHops(to, pathset.Query{}), after[a].FirstHops(to, pathset.Query{})
			if len(was) > 0 && len(is) > 0 && !slices.Equal(was, is) {
				c.Rerouted = append(c.Rerouted, to)
			}
		}
		if len(c.Lost)+len(c.Gained)+len(c.Rerouted) > 0 {
			act.Changes = append(act.Changes, c)
		}
	}
	return act, nil
}

func (a Act) print(w io.Writer, ases int) {
	fmt.Fprintf(w, "   Settled in %.0f ms with %s.", a.SettleMs, printout.Count(int(a.Packets), "control packet"))
	if len(a.Told) > 0 {
		fmt.Fprintf(w, " Told %d of %d ASes: %s.", len(a.Told), ases, numbers(a.Told))
	}
	fmt.Fprintln(w)
	for _, c := range a.Changes {
		var parts []string
		for i, asns := range [][]region.ASN{c.Lost, c.Gained, c.Rerouted} {
			if len(asns) > 0 {
				parts = append(parts,
					[]string{"lost ", "regained ", "other first hops to "}[i]+numbers(routeview.Numbers(asns)))
			}
		}
		fmt.Fprintf(w, "   %-6v %s\n", c.AS, strings.Join(parts, "; "))
	}
	if f := a.Flow; f != nil {
		fmt.Fprintf(w, "   The flow: %d packets sent, %d lost, %d duplicated. It paused for %.0f ms, until\n"+
			"   AS10 had noticed and sent again what had gone into the dead link.\n",
			f.Sent, f.Lost, f.Duplicated, f.LongestGapMs)
	}
}

func numbers(asns []uint32) string { return strings.Trim(fmt.Sprint(asns), "[]") }
