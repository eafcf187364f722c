package flood

import (
	"fmt"

	"github.com/dtia-routing/dtia/region"
)

// Nothing that a neighbour sends may keep two other ASes from linking, or pin much memory.
//
// Two kinds of record are of no use under the present graph, but may be under the next: those of
// ASes outside the cluster, and early ones, which came over a link that is not yet lateral. Each
// kind has one small budget, and expires. Dropping one is safe: with its next graph the machine asks
// its lateral neighbours for all their records, and each origin always holds its own.
const (
	// maxPendingItems is the budget of each of the two kinds.
	maxPendingItems = 1 << 14
	// A frame is full at either bound. Every release accepts 65,536 records and 16 MiB in one.
	maxFrameRecords = 1 << 13
	maxFrameItems   = 1 << 18
)

// Expire drops the records that the present graph has had no use for since the
// last call. The caller should call it about once a minute.
func (m *Machine) Expire() {
	c := &m.cluster
	c.dropped = c.outsiders.expire() || c.dropped
	for _, s := range c.early {
		c.dropped = s.expire() || c.dropped
	}
}

// keep stores another AS's record, and reports whether it is new and was kept.
//
// Past MaxRecordItems a member's record is kept only if it is within an equal share of that
// limit, so a large record cannot crowd out the others. Only its origin is blamed for one that
// is not, since a neighbour that passed it on may have had room.
func (m *Machine) keep(r Record, from region.ASN) (bool, error) {
	c := &m.cluster
	s, limit, share := &c.outsiders, maxPendingItems, 0
	size := m.sharedClusterSize(r.Origin)
	if size > 0 {
		s, limit, share = &c.members, MaxRecordItems, MaxRecordItems/size
	}
	switch growth := s.growth(r); {
	case !s.supersedes(r):
		return false, nil
	case growth <= 0 || s.items+growth <= limit || r.items() <= share:
		s.put(r)
		return true, nil
	case size > 0 && from == r.Origin:
		return false, fmt.Errorf("more than %d items held", MaxRecordItems)
	}
	c.dropped = true
	return false, nil
}

// keepEarly stores what fits of the records that came over a link that is not lateral.
func (c *cluster) keepEarly(records []Record, from region.ASN) {
	room := maxPendingItems
	for _, s := range c.early {
		room -= s.items
	}
	s := c.early[from]
	if s == nil {
		s = new(recordSet)
	}
	for _, r := range records {
		r = r.normal()
		switch growth := s.growth(r); {
		case !s.supersedes(r):
		case growth > room:
			c.dropped = true
		default:
			s.put(r)
			room -= growth
		}
	}
	if c.early == nil {
		c.early = map[region.ASN]*recordSet{}
	}
	c.early[from] = s
}

// sharedClusterSize returns the size of the AS's cluster if another AS is in it, and else 0.
func (m *Machine) sharedClusterSize(other region.ASN) int {
	h, _ := m.g.Hierarchy() // The machine holds no graph without one.
	i, okSelf := m.g.Index(m.self)
	j, okOther := m.g.Index(other)
	if !okSelf || !okOther || h.Rank(i) < 0 || h.Rank(j) < 0 {
		return 0
	}
	if members := h.Cluster(h.Rank(i)); members[0] == h.Cluster(h.Rank(j))[0] {
		return len(members)
	}
	return 0
}

// frameLength returns how many of some records go into the next frame: one at least, if there is any.
func frameLength(records []Record) int {
	items := 0
	for n, r := range records {
		items += r.items()
		if n == maxFrameRecords || n > 0 && items > maxFrameItems {
			return n
		}
	}
	return len(records)
}
