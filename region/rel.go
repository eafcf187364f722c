package region

// Rel labels an arc: what the AS at its head is to the AS at its tail.
type Rel uint8

// The five labels. The order is the one in which a Graph stores an AS's arcs.
const (
	P2C     Rel = iota // from a provider to its customer
	C2P                // from a customer to its provider
	P2P                // between peers
	P2PBkup            // between peers that carry each other's transit when nothing else does
	P2PAtt             // between peers that always carry each other's transit, such as siblings

	numRels = iota
)

var relNames = [numRels]string{"p2c", "c2p", "p2p", "p2pbkup", "p2patt"}

// String returns the paper's name for the label.
func (r Rel) String() string {
	if r >= numRels {
		return "invalid"
	}
	return relNames[r]
}

// Reverse returns the label of the opposite arc.
func (r Rel) Reverse() Rel {
	switch r {
	case P2C:
		return C2P
	case C2P:
		return P2C
	default:
		return r
	}
}

// Lateral reports whether r is p2pbkup or p2patt.
func (r Rel) Lateral() bool { return r == P2PBkup || r == P2PAtt }

// Arc is a link seen from one end. It implies the opposite arc.
type Arc struct {
	From, To ASN
	Rel      Rel
}

// Link returns the link that the arc runs over.
func (a Arc) Link() Link { return NewLink(a.From, a.To) }

// Reverse returns the same link seen from the other end.
func (a Arc) Reverse() Arc { return Arc{a.To, a.From, a.Rel.Reverse()} }
