package flood_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/internal/lab/oracle"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

type pipe struct{ from, to region.ASN }

// network joins machines by ordered pipes and delivers in random order.
type network struct {
	t        *testing.T
	rng      *rand.Rand
	g        *region.Graph
	machines map[region.ASN]*flood.Machine
	down     map[region.Link]bool
	pipes    map[pipe][]*flood.Frame
	busy     []pipe
	packets  int
	told     map[region.ASN]bool
}

func newNetwork(t *testing.T, g *region.Graph, seed uint64) *network {
	n := &network{
		t: t, rng: rand.New(rand.NewPCG(seed, 2)), g: g,
		machines: map[region.ASN]*flood.Machine{}, down: map[region.Link]bool{},
		pipes: map[pipe][]*flood.Frame{}, told: map[region.ASN]bool{},
	}
	for _, a := range g.ASNs() {
		m, err := flood.NewEstablished(g, a)
		if err != nil {
			t.Fatal(err)
		}
		n.machines[a] = m
	}
	return n
}

func (n *network) flush(a region.ASN) {
	for _, msg := range n.machines[a].Flush() {
		p := pipe{a, msg.To}
		n.pipes[p], n.busy = append(n.pipes[p], msg.Frame), append(n.busy, p)
		n.packets += msg.Frame.Packets()
	}
}

// set fails or repairs a link, and both ends notice at once.
func (n *network) set(a, b region.ASN, up bool) {
	l := region.NewLink(a, b)
	n.down[l] = !up
	delete(n.pipes, pipe{a, b})
	delete(n.pipes, pipe{b, a})
	for _, p := range []pipe{{a, b}, {b, a}} {
		if up {
			n.machines[p.from].SessionUp(p.to)
		} else {
			n.machines[p.from].SessionDown(p.to)
		}
		n.flush(p.from)
	}
}

// restart gives an AS a machine with no memory.
func (n *network) restart(a region.ASN) {
	m, err := flood.New(n.g, a)
	if err != nil {
		n.t.Fatal(err)
	}
	n.machines[a] = m
	var neighbors []region.ASN
	i, _ := n.g.Index(a)
	for j := range n.g.Neighbors(i) {
		neighbors = append(neighbors, n.g.ASN(j))
	}
	for _, b := range neighbors {
		n.set(a, b, !n.down[region.NewLink(a, b)])
	}
}

func (n *network) deliver(frames int) {
	for ; frames > 0 && len(n.busy) > 0; frames-- {
		at := n.rng.IntN(len(n.busy))
		p := n.busy[at]
		n.busy = slices.Delete(n.busy, at, at+1)
		if len(n.pipes[p]) == 0 {
			continue
		}
		f := n.pipes[p][0]
		n.pipes[p] = n.pipes[p][1:]
		n.told[p.to] = n.told[p.to] || f.Packets() > 0
		if err := n.machines[p.to].Receive(p.from, f); err != nil {
			n.t.Fatal(err)
		}
		n.flush(p.to)
	}
}

func (n *network) settle() {
	n.deliver(100_000)
	if len(n.busy) > 0 {
		n.t.Fatal("flooding does not end")
	}
}

func (n *network) table(a region.ASN) *pathset.Table {
	table, err := pathset.Compute(n.g, a, n.machines[a].View())
	if err != nil {
		n.t.Fatal(err)
	}
	return table
}

// checkPromises settles, and compares each table with the truth.
func (n *network) checkPromises() {
	n.t.Helper()
	n.settle()
	for _, a := range n.g.ASNs() {
		down := map[region.Link]bool{}
		for l, failed := range n.down {
			if failed && (!n.g.Quiet(l) || l.Has(a)) {
				down[l] = true
			}
		}
		table := n.table(a)
		for _, backup := range []bool{true, false} {
			least := oracle.FirstHops(n.g, a, oracle.Up, down, backup)
			most := oracle.Deliverers(n.g, a, oracle.Up, down, backup)
			for _, d := range n.g.ASNs() {
				got := table.FirstHops(d, pathset.Query{NoBackup: !backup})
				if !subset(least[d], got) || !subset(got, most[d]) || (len(got) == 0) != (len(least[d]) == 0) {
					n.t.Fatalf("%v to %v (backup %v): %v, want from %v to %v; down %v in %v",
						a, d, backup, got, least[d], most[d], n.down, slices.Collect(n.g.Arcs()))
				}
			}
		}
	}
}

func subset(part, whole []region.ASN) bool {
	return !slices.ContainsFunc(part, func(a region.ASN) bool { return !slices.Contains(whole, a) })
}
