package kernel

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/internal/graph/topogen"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// settledTables returns the table of each AS once flooding has ended.
func settledTables(t *testing.T, g *region.Graph, down []region.Link) map[region.ASN]*pathset.Table {
	must := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	machines, tables := map[region.ASN]*flood.Machine{}, map[region.ASN]*pathset.Table{}
	for _, a := range g.ASNs() {
		m, err := flood.NewEstablished(g, a)
		must(err)
		machines[a] = m
	}
	for _, link := range down {
		machines[link.A].SessionDown(link.B)
		machines[link.B].SessionDown(link.A)
	}
	for busy := true; busy; {
		busy = false
		for _, a := range g.ASNs() {
			for _, m := range machines[a].Flush() {
				must(machines[m.To].Receive(a, m.Frame))
				busy = true
			}
		}
	}
	for a, m := range machines {
		table, err := pathset.Compute(g, a, m.View())
		must(err)
		tables[a] = table
	}
	return tables
}

// journey follows a packet from table to table, by every hop that the kernel may pick.
type journey struct {
	tables map[region.ASN]*pathset.Table
	to     region.ASN
}

// follow takes the state that the packet's interface stands for, and the true one of its path.
func (j journey) follow(path []region.ASN, arrival, truly pathset.State) error {
	at := path[len(path)-1]
	table := j.tables[at]
	hops := bestHops(table, []region.ASN{j.to}, arrival)
	switch {
	case at == j.to:
		return nil
	case len(path) > 2*len(j.tables):
		return fmt.Errorf("it loops: %v", path)
	case len(hops) == 0:
		return fmt.Errorf("it is dropped after %v", path)
	}
	// The one valley: after a lateral link, a way up beats a way down that has a backup link.
	if !table.Reaches(j.to, pathset.Query{Arrival: truly, NoBackup: true}) && table.Reaches(j.to, pathset.Query{
		Arrival: truly,
	}) {
		truly = arrival
	}
	for _, hop := range hops {
		rel, _ := table.Graph().Rel(at, hop)
		next, valid := truly.Next(rel)
		if !valid {
			return fmt.Errorf("it may not go from %v to %v", path, hop)
		}
		arrivals := Config{Neighbors: []Neighbor{{ASN: at, Interface: "in"}}}.arrivals(table.Graph(), hop)
		if err := j.follow(append(slices.Clip(path), hop), arrivals["in"], next); err != nil {
			return err
		}
	}
	return nil
}

// An IP packet carries neither state nor path, and cannot be returned. It must arrive all the same.
func TestPacketsArriveHopByHop(t *testing.T) {
	for seed := range uint64(400) {
		rng := rand.New(rand.NewPCG(seed, 0))
		g := topogen.Random(rng, 4+rng.IntN(9))
		var down []region.Link
		for arc := range g.Arcs() {
			if rng.IntN(6) == 0 && seed%4 != 0 {
				down = append(down, arc.Link())
			}
		}
		tables := settledTables(t, g, down)
		for _, from := range g.ASNs() {
			truth := tables[from].Update(pathset.View{Down: down})
			for _, to := range g.ASNs() {
				if !truth.Reaches(to, pathset.Query{}) {
					continue
				}
				if err := (journey{tables, to}).follow([]region.ASN{from}, pathset.Up, pathset.Up); err != nil {
					t.Fatalf("seed %d, %v down: a packet for %v has a valid path, but %v\n%v",
						seed, down, to, err, slices.Collect(g.Arcs()))
				}
			}
		}
	}
}
