package pathset

import "github.com/dtia-routing/dtia/region"

// D is the paper's Direction bit of a path.
type D uint8

// A path ascends until its first p2c arc, and never again.
const (
	Descending D = 0
	Ascending  D = 1
)

// cell is an entry of the paper's tables.
type cell uint8

const (
	no    cell = iota // X: the path would be invalid
	valid             // V
	turns             // V;D=0: valid, and the path descends from here
	never             // -: no path with this D arrives by this arc
)

// rules holds the paper's Tables 1 and 2, by D, arriving arc and departing arc.
// One cell differs from print: with D=0, p2c may follow p2p, or no AS could
// reach its peer's customers. The paper's "AS set" is the rule that a path
// visits no AS twice, which the searches enforce.
var rules = [2][5][5]cell{
	Descending: {
		//               p2c    c2p    p2p    p2pbkup p2patt
		region.P2C:     {valid, no, no, valid, valid},
		region.C2P:     {never, never, never, never, never},
		region.P2P:     {valid, no, no, no, no},
		region.P2PBkup: {valid, no, no, valid, valid},
		region.P2PAtt:  {valid, no, no, valid, valid},
	},
	Ascending: {
		region.P2C:     {never, never, never, never, never},
		region.C2P:     {turns, valid, valid, valid, valid},
		region.P2P:     {turns, no, no, no, no},
		region.P2PBkup: {turns, valid, no, valid, valid},
		region.P2PAtt:  {turns, valid, no, valid, valid},
	},
}

// State is all that matters of a path's D and arriving arc. Each state may go
// on by every arc that a later one may.
type State uint8

// The states, freest first. A path starts in Up.
const (
	Up     State = iota // ascending, from a customer
	Across              // ascending, by a lateral arc
	Down                // descending
	Peered              // from a plain peer

	unreached // less free than any state
)

// String returns the state's name in lower case.
func (s State) String() string {
	return [...]string{"up", "across", "down", "peered", "unreached"}[min(s, unreached)]
}

// Next returns the state of a path after it leaves by an arc, if it may.
func (s State) Next(arc region.Rel) (State, bool) {
	next := transitions[s][arc]
	return next, next != unreached
}

// D returns the Direction bit of a path in this state.
func (s State) D() D {
	if s <= Across {
		return Ascending
	}
	return Descending
}

// transitions is rules, collapsed to states.
var transitions = func() (t [unreached + 1][5]State) {
	arrivedBy := [...]region.Rel{Up: region.C2P, Across: region.P2PAtt, Down: region.P2C, Peered: region.P2P}
	for s := range unreached + 1 {
		for _, arc := range allRels {
			t[s][arc] = unreached
			if s == unreached {
				continue
			}
			switch rules[s.D()][arrivedBy[s]][arc] {
			case valid:
				t[s][arc] = collapse(s.D(), arc)
			case turns:
				t[s][arc] = collapse(Descending, arc)
			}
		}
	}
	return t
}()

func collapse(d D, arrivedBy region.Rel) State {
	switch {
	case arrivedBy == region.P2P:
		return Peered
	case d == Descending:
		return Down
	case arrivedBy == region.C2P:
		return Up
	default:
		return Across
	}
}

var allRels = [...]region.Rel{region.P2C, region.C2P, region.P2P, region.P2PAtt, region.P2PBkup}

// usableRels returns the labels of the arcs that paths may use.
func usableRels(noBackup bool) []region.Rel {
	if noBackup {
		return allRels[:4]
	}
	return allRels[:]
}

func lateralRels(noBackup bool) []region.Rel { return usableRels(noBackup)[3:] }
