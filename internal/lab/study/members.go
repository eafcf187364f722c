package study

import (
	"context"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/dtia-routing/dtia/internal/lab/sim"
	"github.com/dtia-routing/dtia/region"
)

// countPairs counts, for every failure, the disconnected pairs with a member at one end or both, on all cores.
func (s *Sweep) countPairs(ctx context.Context, members []region.Index, meter Meter) (*pairCounts, error) {
	defer meter.Close()
	isMember := make([]bool, s.g.Len())
	for _, i := range members {
		isMember[i] = true
	}
	var (
		next    atomic.Int64
		workers sync.WaitGroup
	)
	parts := make([]*pairCounts, runtime.GOMAXPROCS(0))
	for w := range parts {
		workers.Go(func() {
			parts[w] = newPairCounts(s.g)
			search := newCriticalSearch(s.g, s.h)
			for i := next.Add(1) - 1; i < int64(len(members)) && ctx.Err() == nil; i = next.Add(1) - 1 {
				search.count(members[i], isMember, parts[w])
				meter.Step()
			}
		})
	}
	workers.Wait()
	for _, part := range parts[1:] {
		parts[0].addAll(part)
	}
	return parts[0], ctx.Err()
}

// relevant keeps the failures that can matter to a member: those that disconnect
// one from some AS, the members' own links, and the ASes and links on their ways up.
func (s *Sweep) relevant(failures []sim.Failure) []sim.Failure {
	isMember, above := make([]bool, s.g.Len()), make([]bool, s.g.Len())
	work := slices.Clone(s.members)
	for _, i := range work {
		isMember[i], above[i] = true, true
	}
	for done := 0; done < len(work); done++ {
		for _, rel := range upwardRels {
			for _, j := range s.g.Heads(work[done], rel) {
				if !above[j] {
					above[j] = true
					work = append(work, j)
				}
			}
		}
	}
	return slices.DeleteFunc(failures, func(f sim.Failure) bool {
		switch at := faultOf(s.g, f); {
		case at.b == nobody:
			return !above[at.a] && s.counts.of(at) == 0
		case isMember[at.a] || isMember[at.b] || s.counts.of(at) > 0:
			return false
		case above[at.a] && above[at.b]:
			rel, _ := s.g.Between(at.a, at.b)
			return rel == region.P2P
		}
		return true
	})
}
