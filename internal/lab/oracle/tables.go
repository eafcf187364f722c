// Package oracle computes valid paths in the plainest way, straight from the
// paper's two tables. It is what the fast code is checked against, so it must
// share nothing with packages pathset and flood.
package oracle

import "github.com/dtia-routing/dtia/region"

// State is how a path arrives at an AS. A path that begins there is Up.
type State uint8

// The states, freest first.
const (
	Up     State = iota // from a customer
	Across              // over a lateral link, still ascending
	Down                // from a provider, or over a lateral link after that
	Peered              // from a peer
)

// arrival is a row of the tables: the D bit and the arriving arc.
type arrival struct {
	d   uint8
	arc region.Rel
}

// numArrivals counts the rows of both tables.
const numArrivals = 10

func (a arrival) row() int { return int(a.d)*5 + int(a.arc) }

func (s State) arrival() arrival {
	return [...]arrival{
		Up:     {1, region.C2P},
		Across: {1, region.P2PAtt},
		Down:   {0, region.P2C},
		Peered: {0, region.P2P},
	}[s]
}

// tables is indexed by D, the arriving arc and the departing arc. A cell holds
// the D after the departing arc, X where that arc is invalid, or - in a row
// that cannot occur. The columns are p2c, c2p, p2p, p2pbkup and p2patt.
var tables = [2][5]string{
	0: {
		region.P2C:     "0XX00",
		region.C2P:     "-----",
		region.P2P:     "0XXXX", // The paper prints X for p2c, which hides a peer's customers.
		region.P2PBkup: "0XX00",
		region.P2PAtt:  "0XX00",
	},
	1: {
		region.P2C:     "-----",
		region.C2P:     "01111",
		region.P2P:     "0XXXX",
		region.P2PBkup: "01X11",
		region.P2PAtt:  "01X11",
	},
}

// follow returns the arrival at the head of a departing arc, if the tables allow the arc.
func (a arrival) follow(arc region.Rel, backup bool) (arrival, bool) {
	cell := tables[a.d][a.arc][arc]
	if cell != '0' && cell != '1' || arc == region.P2PBkup && !backup {
		return arrival{}, false
	}
	return arrival{cell - '0', arc}, true
}
