package rpsl

import (
	"maps"
	"slices"
	"strings"

	"github.com/dtia-routing/dtia/region"
)

// MaxNeighborSet is the size of the largest as-set that counts as a list of neighbours. The largest exchanges
// have fewer members; a larger set is a customer cone.
const MaxNeighborSet = 3000

type asSet map[region.ASN]bool

// resolver turns peerings into ASes.
type resolver struct {
	*Registry
	expanded map[string]asSet
	// unusable holds the sets that a peering names and that are absent or too large.
	unusable map[string]bool
}

// peering evaluates an expression from left to right, up to a closing bracket. AS-ANY names no neighbour.
// The caller must not change the result.
func (r *resolver) peering(words []string, depth int) (result asSet, rest []string) {
	operator := "or"
	for len(words) > 0 && depth < maxNesting {
		word := words[0]
		words = words[1:]
		var operand asSet
		switch word {
		case ")":
			return result, words
		case "or", "and", "except", "not": // AND NOT is EXCEPT.
			operator = word
			continue
		case "(":
			operand, words = r.peering(words, depth+1)
		default:
			operand = r.expand(word)
		}
		result, operator = combine(result, operator, operand), "or"
	}
	return result, nil
}

func combine(left asSet, operator string, right asSet) asSet {
	if operator == "or" && len(left) == 0 {
		return right
	}
	left = maps.Clone(left)
	if operator == "or" {
		maps.Copy(left, right)
	} else {
		maps.DeleteFunc(left, func(a region.ASN, _ bool) bool { return right[a] != (operator == "and") })
	}
	return left
}

func parseAS(word string) (region.ASN, bool) {
	if !strings.HasPrefix(word, "as") || strings.ContainsAny(word, "-:") {
		return 0, false
	}
	a, err := region.ParseASN(word)
	return a, err == nil
}

// expand returns an AS, or the members of a set and of the sets in it, which may include one another.
func (r *resolver) expand(name string) asSet {
	if a, ok := parseAS(name); ok {
		return asSet{a: true}
	}
	if found, ok := r.expanded[name]; ok || name == "as-any" {
		return found
	}
	found, seen := asSet{}, map[string]bool{name: true}
	for queue := []string{name}; len(queue) > 0 && len(found) <= MaxNeighborSet; queue = queue[1:] {
		for _, member := range r.members[queue[0]] {
			if a, ok := parseAS(member); ok {
				found[a] = true
			} else if !seen[member] {
				seen[member] = true
				queue = append(queue, member)
			}
		}
		admits := func(maintainer string) bool { return slices.Contains(r.byReference[queue[0]], maintainer) }
		for _, a := range r.applicants[queue[0]] {
			if admits("any") || slices.ContainsFunc(a.maintainers, admits) {
				found[a.as] = true
			}
		}
	}
	if _, known := r.members[name]; !known || len(found) > MaxNeighborSet {
		found, r.unusable[name] = nil, true
	}
	r.expanded[name] = found
	return found
}
