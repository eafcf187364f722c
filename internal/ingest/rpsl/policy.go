package rpsl

import (
	"errors"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// maxNesting is the depth of brackets up to which an expression is read.
const maxNesting = 32

var (
	// A token is an AS path's pattern, a bracket or semicolon, or a word.
	token = regexp.MustCompile(`<[^>]*>|[{}();]|[^\s{}();,<]+`)

	errPolicy    = errors.New("the policy does not name a neighbour and then a filter")
	errInvisible = errors.New("the policy holds a control or invisible character")
)

// clause is one "from PEERING accept FILTER" or "to PEERING announce FILTER".
type clause struct {
	// peering is an expression of ASes and as-sets.
	peering []string
	export  bool
	// transit is true if the filter passes all routes, or the default route.
	transit bool
}

// parsePolicy reads an import, export or default attribute, with or without mp-. Of a structured policy it
// takes each clause by itself. Multicast policies give no clause.
func parsePolicy(name, text string) (clauses []clause, err error) {
	if strings.ContainsFunc(text, isInvisible) { // It would make ANY read as the name of a set.
		return nil, errInvisible
	}
	words := token.FindAllString(text, -1)
	unfiltered := 0 // clauses at the end that wait for their filter
	multicast := false
	for len(words) > 0 {
		word := words[0]
		words = words[1:]
		var taken []string
		switch word {
		case "afi":
			taken, words = cutWhile(words, isFamily)
			multicast = !slices.ContainsFunc(taken, func(w string) bool { return !strings.HasSuffix(w, ".multicast") })
		case "from", "to":
			taken, words = cutWhile(words, inPeering)
			if len(taken) == 0 {
				return nil, errPolicy
			}
			if strings.HasSuffix(name, "default") && !multicast {
				return []clause{{peering: taken, transit: true}}, nil
			}
			clauses = append(clauses, clause{peering: taken, export: word == "to"})
			unfiltered++
		case "accept", "announce", "networks":
			taken, words = cutWhile(words, inFilter)
			if unfiltered == 0 || len(taken) == 0 {
				return nil, errPolicy
			}
			first := len(clauses) - unfiltered
			transit := (&filter{taken}).union(0) != someRoutes
			for i := range clauses[first:] {
				clauses[first+i].transit = transit
			}
			if multicast {
				clauses = clauses[:first]
			}
			unfiltered = 0
		}
	}
	switch {
	case multicast:
		return clauses[:len(clauses)-unfiltered], nil
	case unfiltered > 0 || len(clauses) == 0:
		return nil, errPolicy
	}
	return clauses, nil
}

func isInvisible(r rune) bool { return r != '\t' && !unicode.IsPrint(r) }

func cutWhile(words []string, holds func(string) bool) (taken, rest []string) {
	n := 0
	for n < len(words) && holds(words[n]) {
		n++
	}
	return words[:n], words[n:]
}

func isFamily(word string) bool {
	family, _, _ := strings.Cut(word, ".")
	return family == "ipv4" || family == "ipv6" || family == "any"
}

// inPeering ends at the routers' addresses, which do not matter here.
func inPeering(word string) bool {
	return strings.HasPrefix(word, "as") || strings.HasPrefix(word, "prng-") ||
		slices.Contains([]string{"(", ")", "or", "and", "except", "not"}, word)
}

func inFilter(word string) bool {
	return !slices.Contains([]string{";", "from", "to", "except", "refine"}, word)
}
