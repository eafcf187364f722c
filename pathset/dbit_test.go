package pathset

import (
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/region"
)

// The paper's tables in its own order of rows and columns, with the one
// corrected cell: D=0, row p2p, column p2c.
func TestEachCell(t *testing.T) {
	order := []region.Rel{region.P2C, region.C2P, region.P2PBkup, region.P2P, region.P2PAtt}
	printed := map[D][]string{
		Descending: {
			"V X V X V",
			"- - - - -",
			"V X V X V",
			"V X X X X",
			"V X V X V",
		},
		Ascending: {
			"- - - - -",
			"V;D=0 V V V V",
			"V;D=0 V V X V",
			"V;D=0 X X X X",
			"V;D=0 V V X V",
		},
	}
	cells := map[string]cell{"V": valid, "X": no, "-": never, "V;D=0": turns}
	for d, rows := range printed {
		for r, row := range rows {
			for c, text := range strings.Fields(row) {
				arriving, departing := order[r], order[c]
				if got := rules[d][arriving][departing]; got != cells[text] {
					t.Errorf("D=%d, %v then %v: cell %d, want %s", d, arriving, departing, got, text)
				}
				if text == "-" {
					continue
				}
				if _, ok := collapse(d, arriving).Next(departing); ok != (text != "X") {
					t.Errorf("D=%d, %v then %v: Next says %v, the table %s", d, arriving, departing, ok, text)
				}
			}
		}
	}
}

func TestStates(t *testing.T) {
	arcs := []region.Rel{region.C2P, region.P2P, region.P2PBkup, region.P2PAtt, region.P2C}
	for from, want := range map[State]string{
		Up:     "up peered across across down",
		Across: "up unreached across across down",
		Peered: "unreached unreached unreached unreached down",
		Down:   "unreached unreached down down down",
	} {
		for i, name := range strings.Fields(want) {
			if next, _ := from.Next(arcs[i]); next.String() != name {
				t.Errorf("%v then %v is %v, want %s", from, arcs[i], next, name)
			}
		}
	}
}
