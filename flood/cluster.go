package flood

import (
	"maps"
	"math"
	"slices"

	"github.com/dtia-routing/dtia/region"
)

// cluster is a machine's part in the unscoped flooding among lateral neighbours.
type cluster struct {
	own    Record
	others recordSet
	// superseded says that a record of this AS from an earlier life is about,
	// with own.Sequence, so that own must be issued again above it.
	superseded bool
	// unsent maps the origin of each record not yet passed on to the neighbour
	// that it came from.
	unsent map[region.ASN]region.ASN
}

// learn takes in a record from a lateral neighbour.
func (m *Machine) learn(r Record, from region.ASN) error {
	c := &m.cluster
	if r.Origin == m.self {
		if r.Sequence > c.own.Sequence || r.Sequence == c.own.Sequence && !r.sameContent(c.own) {
			c.own.Sequence, c.superseded = r.Sequence, true
		}
		return nil
	}
	greater, err := c.others.keep(r)
	if greater {
		c.announce(r.Origin, from)
	}
	return err
}

func (c *cluster) announce(origin, from region.ASN) {
	if c.unsent == nil {
		c.unsent = map[region.ASN]region.ASN{}
	}
	c.unsent[origin] = from
}

// issueRecord gives the AS's own record a new sequence if it needs one.
func (m *Machine) issueRecord() {
	c := &m.cluster
	r := Record{Origin: m.self, Sequence: c.own.Sequence}
	for a, n := range m.neighbors {
		if l := region.NewLink(m.self, a); m.announced(l, n) {
			r.Failed = append(r.Failed, l)
		}
	}
	for exit, report := range m.received {
		if rel, _ := m.g.Rel(m.self, exit.To); rel == region.P2C || rel == region.C2P {
			// Links unknown here stay in the report, and join the record with the graph that has them.
			known := slices.DeleteFunc(slices.Clone(report), func(l region.Link) bool {
				_, ok := m.g.Rel(l.A, l.B)
				return !ok
			})
			if len(known) > 0 {
				r.Reports = append(r.Reports, Report{exit.To, known})
			}
		}
	}
	r = r.normal()
	if c.superseded || !r.sameContent(c.own) {
		if r.Sequence < math.MaxUint64 {
			r.Sequence++
		}
		c.own, c.superseded = r, false
		c.announce(m.self, m.self)
	}
}

// floodRecords appends the messages for the lateral neighbours.
func (m *Machine) floodRecords(out []Message) []Message {
	c := &m.cluster
	fresh := slices.Sorted(maps.Keys(c.unsent))
	for _, rel := range lateralRels {
		for _, i := range m.heads(m.self, rel) {
			to := m.g.ASN(i)
			n := m.neighbors[to]
			if n.noSession || !Active(m.g, to) {
				continue
			}
			f := m.newFrame(rel, n.needsFullSync)
			origins := fresh
			if n.needsFullSync {
				origins = append(c.others.origins(), m.self)
			}
			for _, origin := range origins {
				r := c.others.held[origin]
				if origin == m.self {
					r = c.own
				}
				if r.Sequence > 0 && (n.needsFullSync || c.unsent[origin] != to) {
					f.Records = append(f.Records, r)
				}
			}
			if n.needsFullSync || len(f.Records) > 0 {
				out = append(out, Message{to, f})
			}
		}
	}
	return out
}

// reachedRecords returns the records of the members that the AS reaches over
// live lateral sessions. Any other record may be out of date.
func (m *Machine) reachedRecords() []Record {
	if len(m.cluster.others.held) == 0 {
		return nil
	}
	var records []Record
	members, seen := []region.ASN{m.self}, map[region.ASN]bool{m.self: true}
	for at := 0; at < len(members); at++ {
		from := members[at]
		r, held := m.cluster.others.held[from]
		if held {
			records = append(records, r)
		}
		for _, rel := range lateralRels {
			for _, i := range m.heads(from, rel) {
				to := m.g.ASN(i)
				_, failed := slices.BinarySearchFunc(r.Failed, region.NewLink(from, to), region.Link.Compare)
				if from == m.self {
					failed = m.neighbors[to].link != Up
				}
				if !failed && !seen[to] && Active(m.g, to) {
					seen[to], members = true, append(members, to)
				}
			}
		}
	}
	return records
}
