package publisher

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/proto/distpb"
	"github.com/dtia-routing/dtia/region"
)

// Conflict is a number under which the region's key has signed different documents.
type Conflict struct {
	Kind     graphsync.Kind `json:"kind"`
	Sequence uint64         `json:"sequence"`
	Hashes   []string       `json:"hashes"`
}

// maxConflicts bounds the conflicts that one rollout verifies, since each takes two downloads or more.
const maxConflicts = 10

type number struct {
	kind     graphsync.Kind
	sequence uint64
}

// conflicts returns the conflicts that the distributors report, and those between their latest graphs, which they
// do not know of while they are split. A claim counts only once both sides are downloaded and verified.
func (p *Publisher) conflicts(
	ctx context.Context, answers map[string]*distpb.Response,
) (conflicts []Conflict, warnings []string) {
	holders := map[number]map[region.Version]string{}
	for address, res := range answers {
		for _, claim := range append(slices.Clone(res.GetConflicts()), res.GetVersion()) {
			kind, v := graphsync.FromProto(claim)
			n := number{kind, v.Sequence}
			if holders[n] == nil {
				holders[n] = map[region.Version]string{}
			}
			holders[n][v] = address
		}
	}
	maps.DeleteFunc(holders, func(_ number, sides map[region.Version]string) bool { return len(sides) < 2 })
	numbers := slices.SortedFunc(maps.Keys(holders), func(a, b number) int {
		return cmp.Or(cmp.Compare(a.kind, b.kind), cmp.Compare(b.sequence, a.sequence))
	})
	for _, n := range numbers[:min(len(numbers), maxConflicts)] {
		c := Conflict{Kind: n.kind, Sequence: n.sequence}
		for v, address := range holders[n] {
			if _, err := p.only(address).fetch(ctx, n.kind, v.Sequence, v.Hash[:]); err != nil {
				warnings = append(warnings, fmt.Sprintf("a claim to version %v could not be verified: %v", v, err))
			} else {
				c.Hashes = append(c.Hashes, fmt.Sprintf("%x", v.Hash))
			}
		}
		if len(c.Hashes) > 1 {
			slices.Sort(c.Hashes)
			conflicts = append(conflicts, c)
		}
	}
	return conflicts, warnings
}
