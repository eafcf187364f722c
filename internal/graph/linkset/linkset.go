// Package linkset works on sets of links held as sorted slices. No function
// changes its arguments, so sets can be shared.
package linkset

import (
	"slices"

	"github.com/dtia-routing/dtia/region"
)

// Set is sorted, and holds no link twice.
type Set = []region.Link

// Of returns the links as a Set. It returns the slice itself if that is one.
func Of(links []region.Link) Set {
	for i := 1; i < len(links); i++ {
		if a, b := links[i-1], links[i]; a.A > b.A || a.A == b.A && a.B >= b.B {
			return slices.Compact(slices.SortedFunc(slices.Values(links), region.Link.Compare))
		}
	}
	return links
}

// Union returns the links of either set.
func Union(a, b Set) Set {
	if len(a) < len(b) {
		a, b = b, a
	}
	b = Without(b, a)
	if len(b) == 0 {
		return a
	}
	all := make(Set, 0, len(a)+len(b))
	for _, l := range b {
		at, _ := slices.BinarySearchFunc(a, l, region.Link.Compare)
		all, a = append(append(all, a[:at]...), l), a[at:]
	}
	return append(all, a...)
}

// Without returns the links of a that b lacks. It returns a itself if b has none of them.
func Without(a, b Set) Set {
	var kept Set
	from := 0
	drop := func(at int) { kept, from = append(kept, a[from:at]...), at+1 }
	// The shorter set is looked up in the longer.
	if len(b) < len(a) {
		for _, l := range b {
			if at, found := slices.BinarySearchFunc(a, l, region.Link.Compare); found {
				drop(at)
			}
		}
	} else {
		for at, l := range a {
			if _, found := slices.BinarySearchFunc(b, l, region.Link.Compare); found {
				drop(at)
			}
		}
	}
	if from == 0 {
		return a
	}
	return append(kept, a[from:]...)
}

// Equal is slices.Equal, in constant time if a and b are the same slice.
func Equal(a, b []region.Link) bool {
	return len(a) == len(b) && (len(a) == 0 || &a[0] == &b[0] || slices.Equal(a, b))
}

// Diff returns the links that only old has, and those that only now has. Neither
// needs to be a Set.
func Diff(old, now []region.Link) (gone, added Set) {
	if Equal(old, now) {
		return nil, nil
	}
	old, now = Of(old), Of(now)
	for len(old) > 0 && len(now) > 0 {
		switch {
		case old[0] == now[0]:
			old, now = old[1:], now[1:]
		case old[0].Compare(now[0]) < 0:
			gone, old = append(gone, old[0]), old[1:]
		default:
			added, now = append(added, now[0]), now[1:]
		}
	}
	return append(gone, old...), append(added, now...)
}

// DiffAll calls change for each link that has left or entered the list under some key.
func DiffAll[K comparable](old, now map[K][]region.Link, change func(key K, l region.Link, added bool)) {
	diff := func(key K, was, is []region.Link) {
		gone, added := Diff(was, is)
		for _, l := range gone {
			change(key, l, false)
		}
		for _, l := range added {
			change(key, l, true)
		}
	}
	shared := 0
	for key, is := range now {
		was, ok := old[key]
		if ok {
			shared++
		}
		diff(key, was, is)
	}
	if shared == len(old) {
		return
	}
	for key, was := range old {
		if _, ok := now[key]; !ok {
			diff(key, was, nil)
		}
	}
}
