package forward

import (
	"encoding/binary"

	"github.com/dtia-routing/dtia/internal/route/routeview"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// maxSearches bounds the searches that a Cache keeps.
const maxSearches = 4096

// Cache keeps the searches made on one table, so that of the packets that share
// a past only the first pays for one. It changes no decision. The zero value is
// ready, and it is not safe for concurrent use.
type Cache struct {
	table    *pathset.Table
	searches map[string]*search
	static   *pathset.Table // without failures; nil until it is needed
	climbs   []candidate    // nil until they are needed

	// Scratch space for one decision.
	key   []byte
	avoid pathset.Avoid
	tied  []region.ASN
}

// search is the answer for one destination, state and set of constraints.
type search struct {
	routes   []pathset.Route
	blockers []region.Link // nil until they are needed
}

// use empties the cache if it was filled from another table.
func (c *Cache) use(table *pathset.Table) {
	if c.table != table {
		c.table, c.searches, c.static, c.climbs = table, nil, nil, nil
	}
}

func (c *Cache) search(table *pathset.Table, to region.ASN, state pathset.State, avoid pathset.Avoid) *search {
	c.use(table)
	c.key = append(binary.BigEndian.AppendUint32(c.key[:0], uint32(to)), byte(state))
	c.key = binary.BigEndian.AppendUint32(c.key, uint32(len(avoid.ASes)))
	for _, a := range avoid.ASes {
		c.key = binary.BigEndian.AppendUint32(c.key, uint32(a))
	}
	for _, l := range avoid.Links {
		c.key = binary.BigEndian.AppendUint64(c.key, uint64(l.A)<<32|uint64(l.B))
	}
	if s := c.searches[string(c.key)]; s != nil {
		return s
	}
	if c.searches == nil || len(c.searches) >= maxSearches {
		c.searches = map[string]*search{}
	}
	s := &search{routes: table.Routes(to, pathset.Query{Arrival: state}, avoid)}
	c.searches[string(c.key)] = s
	return s
}

// blockers returns the known failures that lie on the routes which the search
// would otherwise have found, until none of those routes is left.
func (c *Cache) blockers(s *search, to region.ASN, state pathset.State, avoid pathset.Avoid) []region.Link {
	if view := c.table.View(); s.blockers != nil || len(view.Down)+len(view.Reports) == 0 {
		return s.blockers
	}
	if c.static == nil {
		c.static = c.table.Update(pathset.View{})
	}
	s.blockers = []region.Link{}
	for found := true; found && len(s.blockers) < maxFailures; {
		found = false
		for _, route := range c.static.Routes(to, pathset.Query{Arrival: state}, avoid) {
			if l, _, ok := routeview.Blocker(c.table, route.Path); ok {
				found, avoid.Links, s.blockers = true, append(avoid.Links, l), append(s.blockers, l)
			}
		}
	}
	return s.blockers
}
