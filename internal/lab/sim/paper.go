package sim

import (
	"maps"
	"slices"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// paperMachine floods by the rule as published, for comparison. An AS marks each
// link that it hears of. It passes a link-down on only if that loses it a
// destination, and a link-up only if that wins one back, to the neighbours whose
// paths may go on from it towards the link. Packets for a neighbour without a
// session wait for the next one.
type paperMachine struct {
	g    *region.Graph
	self region.ASN
	// own holds the AS's links that are not up, and whether each has a session.
	own     map[region.ASN]paperLink
	failed  map[region.Link]bool
	last    map[region.Link]paperPacket // the latest packet passed on for each link
	pending map[region.ASN][]paperPacket
	out     []flood.Message
}

type paperLink struct {
	state     flood.LinkState
	noSession bool
}

type paperPacket struct {
	link region.Link
	down bool
	// direction is the least free state in which a path at the sender can go on to the link.
	direction pathset.State
}

func newPaperMachine(g *region.Graph, self region.ASN, established bool) machine {
	m := &paperMachine{
		g: g, self: self, own: map[region.ASN]paperLink{}, failed: map[region.Link]bool{},
		last: map[region.Link]paperPacket{}, pending: map[region.ASN][]paperPacket{},
	}
	if !established {
		m.startLinks(nil)
	}
	return m
}

func (m *paperMachine) startLinks(old *region.Graph) {
	for n := range neighbors(m.g, m.self) {
		if !hasSession(old, m.self, n) {
			m.own[n] = paperLink{flood.Starting, true}
		}
	}
}

func (m *paperMachine) SetGraph(g *region.Graph) error {
	old := m.g
	m.g = g
	maps.DeleteFunc(m.own, func(n region.ASN, _ paperLink) bool { return !hasSession(g, m.self, n) })
	m.startLinks(old)
	return nil
}

func (m *paperMachine) Link(n region.ASN) flood.LinkState { return m.own[n].state }

func (m *paperMachine) SessionUp(n region.ASN) {
	delete(m.own, n)
	for _, p := range m.pending[n] {
		m.out = append(m.out, flood.Message{To: n, Frame: m.frame(p)})
	}
	delete(m.pending, n)
	m.hear(n, paperPacket{region.NewLink(m.self, n), false, pathset.Peered})
}

func (m *paperMachine) SessionDown(n region.ASN) {
	if hasSession(m.g, m.self, n) {
		m.own[n] = paperLink{flood.Down, true}
		m.out = slices.DeleteFunc(m.out, func(queued flood.Message) bool { return queued.To == n })
		m.hear(n, paperPacket{region.NewLink(m.self, n), true, pathset.Peered})
	}
}

func (m *paperMachine) SessionInterrupted(n region.ASN) {
	if hasSession(m.g, m.self, n) {
		m.own[n] = paperLink{flood.Starting, true}
		m.out = slices.DeleteFunc(m.out, func(queued flood.Message) bool { return queued.To == n })
	}
}

func (m *paperMachine) Receive(from region.ASN, f *flood.Frame) error {
	for i, l := range slices.Concat(f.LinkDown, f.LinkUp) {
		if !l.Has(m.self) {
			m.hear(from, paperPacket{l, i < len(f.LinkDown), f.Direction})
		}
	}
	return nil
}

// hear takes in a packet as if from a neighbour.
func (m *paperMachine) hear(from region.ASN, p paperPacket) {
	rel, _ := m.g.Rel(m.self, from)
	limit := p.direction
	for p.direction = pathset.Peered; p.direction > pathset.Up && !leads(p.direction, rel, limit); {
		p.direction--
	}
	if m.failed[p.link] == p.down {
		// A repeat is ignored, unless it comes by a way that lets it go to more neighbours.
		if last, passed := m.last[p.link]; passed && last.down == p.down && last.direction < p.direction {
			m.pass(from, p)
		}
		return
	}
	delete(m.failed, p.link)
	delete(m.last, p.link)
	if !m.g.Quiet(p.link) && m.needs(p.link) {
		m.pass(from, p)
	}
	if p.down {
		m.failed[p.link] = true
	}
}

// leads reports whether a path in a state may take an arc, and then is at least as free as limit.
func leads(state pathset.State, arc region.Rel, limit pathset.State) bool {
	next, ok := state.Next(arc)
	return ok && next <= limit
}

// needs reports whether the AS reaches more with a link than without, given the other failures that it knows.
func (m *paperMachine) needs(l region.Link) bool {
	without := pathset.View{Down: append(slices.Collect(maps.Keys(m.failed)), l)}
	if len(m.failed) == 0 && m.g.Count(region.P2PBkup) == 0 {
		// Here a report names the link exactly if something is lost, and costs far less than a table.
		r := must(pathset.NewReporter(m.g, m.self))
		r.Update(without)
		return len(r.Report(pathset.Up)) > 0
	}
	table := must(pathset.Compute(m.g, m.self, pathset.View{Down: without.Down[:len(m.failed)]}))
	return table.Update(without).Reachable(pathset.Query{}) < table.Reachable(pathset.Query{})
}

func (m *paperMachine) pass(from region.ASN, p paperPacket) {
	m.last[p.link] = p
	f := m.frame(p)
	for n := range neighbors(m.g, m.self) {
		switch rel, _ := m.g.Rel(n, m.self); {
		case n == from || !leads(pathset.Up, rel, p.direction):
		case m.own[n].noSession:
			m.pending[n] = append(slices.DeleteFunc(m.pending[n], func(q paperPacket) bool { return q.link == p.link }),
				p)
		default:
			m.out = append(m.out, flood.Message{To: n, Frame: f})
		}
	}
}

func (m *paperMachine) frame(p paperPacket) *flood.Frame {
	f := &flood.Frame{Sequence: sequence(m.g), Direction: p.direction, LinkUp: []region.Link{p.link}}
	if p.down {
		f.LinkDown, f.LinkUp = f.LinkUp, nil
	}
	return f
}

func (m *paperMachine) Flush() []flood.Message {
	out := m.out
	m.out = nil
	return out
}

func (m *paperMachine) View() pathset.View {
	down := slices.Collect(maps.Keys(m.failed))
	for n := range m.own {
		down = append(down, region.NewLink(m.self, n))
	}
	return pathset.View{Down: down}
}
