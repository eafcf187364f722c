package study

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"io"
	"math/big"
	"math/bits"
	"slices"
	"strings"

	"github.com/dtia-routing/dtia/internal/ingest/registry"
	"github.com/dtia-routing/dtia/region"
)

// Separation says that each of some ASes has no valid path left to any of some others. Both lists ascend.
type Separation struct {
	ASes []region.ASN `json:"ases"`
	From []region.ASN `json:"from"`
}

// cutOff returns who is cut off from whom by one failure. Each pair is in one Separation.
func (s *Sweep) cutOff(f fault) []Separation {
	type group struct {
		ases []region.ASN
		lost *big.Int // a bit for each Index
		size int
	}
	var groups []*group
	byLoss := map[string]*group{}
	losses := newLossCounter(s.g, s.h)
	losses.onLoss = func(batch []region.Index, gone []uint64) {
		lost := make([]big.Int, len(batch))
		// From the highest bit down, so that each number grows once.
		for to, mask := range slices.Backward(gone) {
			for ; mask != 0; mask &= mask - 1 {
				set := &lost[bits.TrailingZeros64(mask)]
				set.SetBit(set, to, 1)
			}
		}
		for k, i := range batch {
			key := string(lost[k].Bytes())
			if byLoss[key] == nil {
				byLoss[key] = &group{lost: &lost[k], size: int(losses.lost[i])}
				groups = append(groups, byLoss[key])
			}
			byLoss[key].ases = append(byLoss[key].ases, s.g.ASN(i))
		}
	}
	if s.members == nil {
		losses.count(f)
	}
	for batch := range slices.Chunk(s.members, 64) {
		losses.compare(batch, f)
	}

	slices.SortStableFunc(groups, func(a, b *group) int { return cmp.Compare(b.size, a.size) })
	separations, listed := []Separation{}, map[region.ASN]bool{}
	for _, g := range groups {
		var from []region.ASN
		for to := range g.lost.BitLen() {
			if a := s.g.ASN(region.Index(to)); g.lost.Bit(to) == 1 && !listed[a] {
				from = append(from, a)
			}
		}
		for _, a := range g.ases {
			listed[a] = true
		}
		if len(from) > 0 {
			slices.Sort(g.ases)
			separations = append(separations, Separation{g.ases, from})
		}
	}
	return separations
}

// printCutOff prints up to limit separations, and as many ASes of each list. With 0 it prints all.
func printCutOff(w io.Writer, separations []Separation, names registry.Names, limit int) {
	list := func(ases []region.ASN) string {
		var labels []string
		for _, a := range first(ases, limit) {
			labels = append(labels, names.Label(a))
		}
		if more := len(ases) - len(labels); more > 0 {
			labels = append(labels, fmt.Sprintf("and %d more", more))
		}
		return strings.Join(labels, ", ")
	}
	if len(separations) == 0 {
		fmt.Fprint(w, "\nNobody is cut off.\n")
	}
	shown := first(separations, limit)
	for _, s := range shown {
		fmt.Fprintf(w, "\nCut off (%d): %s\nFrom (%d): %s\n", len(s.ASes), list(s.ASes), len(s.From), list(s.From))
	}
	if more := len(separations) - len(shown); more > 0 {
		fmt.Fprintf(w, "\n%d more groups; --limit 0 prints all.\n", more)
	}
}

// first returns up to limit items, or all if that is 0.
func first[T any](items []T, limit int) []T {
	return items[:min(len(items), cmp.Or(limit, len(items)))]
}

// WriteCutOff prints CSV with a row for each pair that the only failure disconnects.
func (r *Result) WriteCutOff(w io.Writer) error {
	out := csv.NewWriter(w)
	width := 2
	if r.Named {
		width = 4
	}
	err := out.Write([]string{"as", "from", "as_name", "from_name"}[:width])
	for _, s := range r.CutOff {
		for _, a := range s.ASes {
			for i := 0; i < len(s.From) && err == nil; i++ {
				b := s.From[i]
				err = out.Write([]string{number(a), number(b), textCell(r.Names[a]), textCell(r.Names[b])}[:width])
			}
		}
	}
	out.Flush()
	return cmp.Or(err, out.Error())
}
