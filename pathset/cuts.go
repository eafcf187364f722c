package pathset

import (
	"iter"
	"math/bits"
	"slices"

	"github.com/dtia-routing/dtia/internal/graph/linkset"
	"github.com/dtia-routing/dtia/region"
)

// cut says which lanes may not cross a link.
type cut struct {
	link arc // undirected
	// lanes holds, ascending, those whose neighbours reported it. allLanes sorts first.
	lanes []int32
}

// allLanes stands for every lane: the link is in the View's Down.
const allLanes = -1

func (c *cut) isDown() bool { return c != nil && c.lanes[0] == allLanes }

func (c *cut) stops(lane int) bool {
	if c == nil {
		return false
	}
	_, found := slices.BinarySearch(c.lanes, int32(lane))
	return found || c.isDown()
}

// passing returns those of some lanes that get past c, which may be nil. It leaves the list as it is.
func (c *cut) passing(lanes []int32) []int32 {
	if c == nil {
		return lanes
	}
	return slices.DeleteFunc(slices.Clone(lanes), func(lane int32) bool { return c.stops(int(lane)) })
}

// laneMap numbers exits from 1. Any other exit is the plain lane.
type laneMap map[arc]int

// plainLane is the lane that no report prunes.
const plainLane = 0

func (l laneMap) of(exit arc) int { return l[exit] }

// words returns the length of a mask that holds every lane.
func (l laneMap) words() int { return len(l)/64 + 1 }

// edit stops a lane at a link, or lets it pass again.
type edit struct {
	link arc // undirected
	lane int32
	stop bool
}

func linksOf(edits []edit) []arc {
	links := make([]arc, len(edits))
	for i, e := range edits {
		links[i] = e.link
	}
	return links
}

// edits returns what turns the cuts of one View into those of another.
func (o *origin) edits(old, now View, laneOf func(exit arc) int) []edit {
	var edits []edit
	note := func(lane int, l region.Link, stop bool) {
		if a, ok := o.arcOf(l.A, l.B); ok && lane != plainLane {
			if _, ok := o.g.Between(a.tail, a.head); ok {
				edits = append(edits, edit{undirected(a.tail, a.head), int32(lane), stop})
			}
		}
	}
	gone, added := linkset.Diff(old.Down, now.Down)
	for _, l := range gone {
		note(allLanes, l, false)
	}
	for _, l := range added {
		note(allLanes, l, true)
	}
	linkset.DiffAll(old.Reports, now.Reports, func(e Exit, l region.Link, added bool) {
		if a, ok := o.arcOf(e.From, e.To); ok {
			note(laneOf(a), l, added)
		}
	})
	return edits
}

// cuts is a View in terms of one graph and one numbering of lanes. It is an
// immutable hash table whose buckets later versions share, so that one more
// failure costs the same however many are known. The zero value is empty.
type cuts struct {
	buckets []bucket // a power of two
	shift   uint8    // takes a hash to its bucket
	count   int
}

type bucket struct {
	hint uint64 // a bit for each link, asked before the list
	cuts []*cut
}

const cutsPerBucket = 8

func (c *cuts) place(link arc) (b *bucket, bit uint64) {
	h := (uint64(link.tail)<<32 | uint64(link.head)) * 0x9e3779b97f4a7c15
	return &c.buckets[h>>c.shift], 1 << (h >> 32 & 63)
}

// at returns the cut of the link between two ASes, or nil if nothing is known against it.
func (c *cuts) at(a, b region.Index) *cut {
	if c.count == 0 {
		return nil
	}
	return c.find(a, b)
}

func (c *cuts) find(a, b region.Index) *cut {
	link := undirected(a, b)
	if in, bit := c.place(link); in.hint&bit != 0 {
		for _, found := range in.cuts {
			if found.link == link {
				return found
			}
		}
	}
	return nil
}

func (c *cuts) all() iter.Seq[*cut] {
	return func(yield func(*cut) bool) {
		for _, b := range c.buckets {
			for _, each := range b.cuts {
				if !yield(each) {
					return
				}
			}
		}
	}
}

// with returns c after some edits.
func (c *cuts) with(edits []edit) *cuts {
	next := new(cuts)
	if need := (c.count+len(edits))/cutsPerBucket + 1; need <= len(c.buckets) && 8*need >= len(c.buckets) {
		*next = cuts{slices.Clone(c.buckets), c.shift, c.count}
	} else {
		size := bits.Len(uint(need - 1))
		next.buckets, next.shift = make([]bucket, 1<<size), uint8(64-size)
		for each := range c.all() {
			next.put(each)
		}
	}
	for _, e := range edits {
		var lanes []int32
		if was := next.at(e.link.tail, e.link.head); was != nil {
			lanes = was.lanes
		}
		// A lane stands once for each time that the View names the link, as A-B and as B-A.
		if at, _ := slices.BinarySearch(lanes, e.lane); e.stop {
			next.put(&cut{e.link, slices.Insert(slices.Clip(lanes), at, e.lane)})
		} else {
			next.put(&cut{e.link, slices.Concat(lanes[:at], lanes[at+1:])})
		}
	}
	return next
}

// put replaces a link's cut, in a new copy of its bucket. A cut that stops no lane is left out.
func (c *cuts) put(now *cut) {
	in, _ := c.place(now.link)
	list := make([]*cut, 0, len(in.cuts)+1)
	for _, other := range in.cuts {
		if other.link != now.link {
			list = append(list, other)
		}
	}
	if len(now.lanes) > 0 {
		list = append(list, now)
	}
	c.count += len(list) - len(in.cuts)
	*in = bucket{cuts: list}
	for _, each := range list {
		_, bit := c.place(each.link)
		in.hint |= bit
	}
}
