package bgpsim

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/dtia-routing/dtia/region"
)

// perUpdate is the number of withdrawn IPv4 /24 prefixes that fit in an UPDATE of 4,096 bytes.
const perUpdate = (4096 - 23) / 4

// tally counts the UPDATEs of one failure. Each announcement is one, as no two
// prefixes have the same AS path. The withdrawals that leave on a session at
// one instant share UPDATEs, so they are counted only when all prefixes are done.
type tally struct {
	// prefixes has an entry for each prefix so far. The last is the current one.
	prefixes []prefixCost
	spans    []span

	disturbed           []bool
	numDisturbed        int
	firstSent, lastSeen time.Duration
}

type prefixCost struct {
	// weight is the number of prefixes that this one stands for.
	weight, updates float64
}

// span says that a prefix was withdrawn at one instant over the arcs from first until end.
type span struct {
	at                 time.Duration
	first, end, prefix int32
}

func (t *tally) reset() {
	clear(t.disturbed)
	*t = tally{prefixes: t.prefixes[:0], spans: t.spans[:0], disturbed: t.disturbed}
}

func (t *tally) announce() { t.prefixes[len(t.prefixes)-1].updates++ }

func (t *tally) withdraw(arc int32, now time.Duration) {
	prefix := int32(len(t.prefixes) - 1)
	if len(t.spans) > 0 {
		if last := &t.spans[len(t.spans)-1]; last.at == now && last.end == arc && last.prefix == prefix {
			last.end++
			return
		}
	}
	t.spans = append(t.spans, span{now, arc, arc + 1, prefix})
}

// reach notes a message to an AS.
func (t *tally) reach(to region.Index, sent, arrives time.Duration) {
	if t.numDisturbed == 0 || sent < t.firstSent {
		t.firstSent = sent
	}
	if !t.disturbed[to] {
		t.disturbed[to] = true
		t.numDisturbed++
	}
	t.lastSeen = max(t.lastSeen, arrives)
}

// packWithdrawals returns the UPDATEs that carry withdrawals, and how far off that may be.
//
// An UPDATE seen with a single sampled prefix is one at least, if the prefixes
// left out share it, and at most as many as that prefix stands for. It counts
// as the middle, of which half an UPDATE is charged to the prefix.
func (t *tally) packWithdrawals() (updates, slack float64) {
	type edge struct {
		at                time.Duration
		arc, prefix, sign int32
	}
	edges := make([]edge, 0, 2*len(t.spans))
	for _, s := range t.spans {
		edges = append(edges, edge{s.at, s.first, s.prefix, 1}, edge{s.at, s.end, s.prefix, -1})
	}
	slices.SortFunc(edges, func(a, b edge) int {
		if a.at != b.at {
			return cmp.Compare(a.at, b.at)
		}
		return cmp.Compare(a.arc, b.arc)
	})
	// These describe the spans that cover the arcs after an edge. With one span, only is its prefix.
	var count, only int32
	var weight float64
	for i, e := range edges {
		count, only = count+e.sign, only^e.prefix
		weight += float64(e.sign) * t.prefixes[e.prefix].weight
		if count == 0 || edges[i+1].arc == e.arc {
			continue
		}
		arcs := float64(edges[i+1].arc - e.arc)
		if count > 1 {
			updates += arcs * math.Ceil(math.Round(weight)/perUpdate)
			continue
		}
		t.prefixes[only].updates += arcs / 2
		updates += arcs / 2
		slack += arcs * (t.prefixes[only].weight - 1) / 2
	}
	return updates, slack
}

// updates estimates the UPDATEs of all prefixes from the samples of some strata,
// with a margin of 1.96 standard errors plus the doubt about shared withdrawals.
func (t *tally) updates(strata []stratum) (total, margin float64) {
	total, slack := t.packWithdrawals()
	variance, costs := 0.0, t.prefixes
	for _, s := range strata {
		sample, n, size := costs[:len(s.sample)], float64(len(s.sample)), float64(s.size)
		costs = costs[len(sample):]
		var sum, squares float64
		for _, c := range sample {
			sum += c.updates
			total += c.updates * c.weight
		}
		for _, c := range sample {
			squares += (c.updates - sum/n) * (c.updates - sum/n)
		}
		if n > 1 {
			variance += size * (size - n) / n * squares / (n - 1)
		}
	}
	return total, 1.96*math.Sqrt(variance) + slack
}
