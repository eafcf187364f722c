package rpsl

import (
	"slices"
	"strings"
)

// breadth is how much a filter passes. AND takes the lesser of two, and OR the greater.
type breadth uint8

const (
	someRoutes   breadth = iota // those of certain ASes or prefixes, or none
	defaultRoute                // the default route, or every prefix of some lengths
	allRoutes                   // all, or all but some
)

// filter evaluates the tokens of a filter, taking them off the front. Each call of factor takes at least one.
type filter struct{ words []string }

func (f *filter) skip(word string) bool {
	if len(f.words) == 0 || f.words[0] != word {
		return false
	}
	f.words = f.words[1:]
	return true
}

// union reads up to a closing bracket. Two filters side by side mean OR.
func (f *filter) union(depth int) (b breadth) {
	for len(f.words) > 0 && !f.skip(")") {
		f.skip("or")
		both := f.factor(depth)
		for f.skip("and") {
			both = min(both, f.factor(depth))
		}
		b = max(b, both)
	}
	return b
}

func (f *filter) factor(depth int) breadth {
	if len(f.words) == 0 || depth > maxNesting {
		f.words = nil
		return someRoutes
	}
	word := f.words[0]
	f.words = f.words[1:]
	switch word {
	case "any", "as-any", "rs-any":
		return allRoutes
	case "(":
		return f.union(depth + 1)
	case "not":
		if f.factor(depth+1) != allRoutes {
			return allRoutes
		}
	case "{":
		var prefixes []string
		prefixes, f.words = cutWhile(f.words, func(w string) bool { return w != "}" })
		f.skip("}")
		if slices.ContainsFunc(prefixes, isDefault) {
			return defaultRoute
		}
	}
	return someRoutes
}

func isDefault(prefix string) bool {
	prefix, _, _ = strings.Cut(prefix, "^")
	return strings.HasSuffix(prefix, "/0")
}
