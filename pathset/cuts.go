package pathset

import "github.com/dtia-routing/dtia/region"

// cut says which lanes may not cross a link.
type cut struct {
	down     bool // none may
	reported mask // those whose neighbours reported it
}

func (c *cut) isDown() bool { return c != nil && c.down }

// cuts is a View in terms of one graph and one numbering of lanes.
type cuts struct {
	byLink map[arc]*cut
	ends   filter
}

// laneMap numbers exits from 1. Any other exit is the plain lane.
type laneMap map[arc]int

// plainLane is the lane that no report prunes.
const plainLane = 0

// words returns the length of a mask.
func (l laneMap) words() int { return len(l)/64 + 1 }

func newCuts(o *origin, lanes laneMap, view View) *cuts {
	c := &cuts{byLink: make(map[arc]*cut, len(view.Down))}
	for _, l := range view.Down {
		if entry := c.entry(o, l); entry != nil {
			entry.down = true
		}
	}
	for exit, report := range view.Reports {
		a, ok := o.arcOf(exit.From, exit.To)
		if !ok || lanes[a] == plainLane {
			continue
		}
		lane := lanes[a]
		for _, l := range report {
			if entry := c.entry(o, l); entry != nil && !entry.down {
				if entry.reported == nil {
					entry.reported = make(mask, lanes.words())
				}
				entry.reported.set(lane)
			}
		}
	}
	return c
}

// entry returns a link's cut, or nil if the graph lacks one of its ends.
func (c *cuts) entry(o *origin, l region.Link) *cut {
	a, ok := o.arcOf(l.A, l.B)
	if !ok {
		return nil
	}
	a = undirected(a.tail, a.head)
	entry := c.byLink[a]
	if entry == nil {
		entry = new(cut)
		c.byLink[a] = entry
		c.ends.add(a.tail)
		c.ends.add(a.head)
	}
	return entry
}

// at returns the cut of the link between two ASes, or nil if nothing is known against it.
func (c *cuts) at(a, b region.Index) *cut {
	if !c.ends.mayHold(a) || !c.ends.mayHold(b) {
		return nil
	}
	return c.byLink[undirected(a, b)]
}
