package fib

import (
	"errors"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"

	"github.com/dtia-routing/dtia/internal/lab/netns/netnstest"
)

// From any rules, one SetRules must lead to exactly the new ones, in order.
func TestRulesEndUpAsGiven(t *testing.T) {
	if netnstest.Outside(t) {
		return
	}
	table, err := Open(179)
	if err != nil {
		t.Fatal(err)
	}
	defer table.Close()
	prefix := netip.MustParsePrefix("10.0.0.0/8")
	choices := []Rule{
		{Table: 7}, {Table: 7, To: prefix}, {Table: 7, From: prefix}, {Table: 7, NoDefault: true}, {Table: 8, In: "a"},
		{Goto: 9, Mark: 1}, {Goto: 9, Mark: 1, In: "lo"}, {Goto: 9, UDPSource: 5}, {UDPSource: 5}, {},
	}
	random := rand.New(rand.NewPCG(1, 1))
	var before []Rule
	for range 150 {
		rules := slices.Clone(before[:random.IntN(len(before)+1)])
		for range random.IntN(4) {
			r := choices[random.IntN(len(choices))]
			r.Priority = 1
			rules = slices.Insert(rules, random.IntN(len(rules)+1), r)
		}
		err := errors.Join(table.SetRules(rules), table.Flush())
		held, readErr := table.readRules()
		if err != nil || readErr != nil || !slices.Equal(held, rules) {
			t.Fatalf("from %v\nto %v\ngave %v: %v, %v", before, rules, held, err, readErr)
		}
		before = rules
	}
}
