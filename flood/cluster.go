package flood

import (
	"maps"
	"math"
	"slices"

	"github.com/dtia-routing/dtia/region"
)

// cluster is a machine's part in the unscoped flooding among lateral neighbours.
//
// Records of one origin are ordered the same way everywhere, and each machine passes on every one
// greater than it held. So once no frame is in flight, members joined by live lateral sessions
// hold the same record of each other: the origin's present one.
type cluster struct {
	own Record
	// members and outsiders hold the records of other ASes, by whether the graph has them in this cluster.
	members, outsiders recordSet
	// early holds, by neighbour, records that came while this end did not yet know the link as lateral.
	early map[region.ASN]*recordSet
	// superseded says that another record of this AS, from before a restart, has
	// own.Sequence, so that own must be issued again above it.
	superseded bool
	// dropped says that a record was dropped which a later graph may need, and
	// mustAsk that such a graph has come.
	dropped, mustAsk bool
	// unsent maps the origin of each record not yet passed on to the neighbour
	// that it came from.
	unsent map[region.ASN]region.ASN
	// reached holds the AS and the members that it reaches over live lateral sessions.
	// It is nil from a change of the graph or of a member's links until it is next needed.
	reached []region.ASN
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
	failedBefore := c.recordOf(r.Origin).Failed
	kept, err := m.keep(r, from)
	if kept {
		m.stale = true
		if !slices.Equal(failedBefore, r.Failed) {
			c.reached = nil
		}
		c.announce(r.Origin, from)
	}
	return err
}

// refileRecords sorts the records held by the clusters of a new graph. One that
// does not fit is dropped, and asked for again.
func (m *Machine) refileRecords() {
	c := &m.cluster
	held := append(c.members.sorted(), c.outsiders.sorted()...)
	c.members, c.outsiders = recordSet{}, recordSet{}
	c.mustAsk, c.dropped = c.mustAsk || c.dropped, false
	for _, r := range held {
		_, _ = m.keep(r, m.self) // Only a record from its origin can be an error.
	}
	for _, from := range slices.Sorted(maps.Keys(c.early)) {
		rel, ok := m.sessionRel(from)
		if ok && !rel.Lateral() {
			continue
		}
		for _, r := range c.early[from].sorted() {
			if ok && m.learn(r, from) != nil {
				c.dropped = true
			}
		}
		delete(c.early, from)
	}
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
	unsent := slices.Sorted(maps.Keys(c.unsent))
	for _, rel := range lateralRels {
		for _, i := range m.heads(m.self, rel) {
			to := m.g.ASN(i)
			n := m.neighbors[to]
			if n.noSession || !Active(m.g, to) {
				continue
			}
			var records []Record
			if n.needsFullSync || n.askedForRecords {
				records = slices.Concat(c.members.sorted(), []Record{c.own}, c.outsiders.sorted())
			} else {
				for _, origin := range unsent {
					if c.unsent[origin] != to {
						records = append(records, c.recordOf(origin))
					}
				}
			}
			records = slices.DeleteFunc(records, func(r Record) bool { return r.Sequence == 0 })
			for whole := n.needsFullSync; whole || len(records) > 0; whole = false {
				f, length := m.newFrame(rel, whole), frameLength(records)
				f.Records, records = records[:length:length], records[length:]
				out = append(out, Message{to, f})
			}
			if c.mustAsk {
				out = append(out, Message{to, m.newFrame(rel, true)})
			}
		}
	}
	return out
}

// recordOf returns the record held of an AS, or one with sequence 0.
func (c *cluster) recordOf(origin region.ASN) Record {
	if origin == c.own.Origin {
		return c.own
	}
	if r, ok := c.members.held[origin]; ok {
		return r.Record
	}
	return c.outsiders.held[origin].Record
}

// reachedRecords yields the records of the members that the AS reaches over
// live lateral sessions. Any other record may be out of date.
func (m *Machine) reachedRecords(yield func(Record) bool) {
	c := &m.cluster
	if len(c.members.held) == 0 {
		return
	}
	if c.reached == nil {
		c.reached = m.reachedMembers()
	}
	for _, a := range c.reached {
		if r, held := c.members.held[a]; held && !yield(r.Record) {
			return
		}
	}
}

func (m *Machine) reachedMembers() []region.ASN {
	members, seen := []region.ASN{m.self}, map[region.ASN]bool{m.self: true}
	size := m.sharedClusterSize(m.self)
	for at := 0; at < len(members) && len(members) < size; at++ {
		from := members[at]
		for _, rel := range lateralRels {
			for _, i := range m.heads(from, rel) {
				to := m.g.ASN(i)
				_, failed := slices.BinarySearchFunc(
					m.cluster.members.held[from].Failed, region.NewLink(from, to), region.Link.Compare)
				if from == m.self {
					failed = m.neighbors[to].link != Up
				}
				if !failed && !seen[to] && Active(m.g, to) {
					seen[to], members = true, append(members, to)
				}
			}
		}
	}
	return members
}
