package gateway

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/region"
)

// Attributes is what a gateway keeps of a route's path attributes.
type Attributes struct {
	// Path is the AS_PATH, the neighbour first. The members of an AS_SET stand in it one by one.
	Path    []region.ASN
	NextHop netip.Addr
	// OTC is the Only to Customer attribute of RFC 9234, or 0 if there is none.
	OTC region.ASN
	// EndsInSet says that the AS_PATH ends in an AS_SET, and so names no origin.
	EndsInSet bool
}

// Origin returns the AS that originated the route, or 0 if the path names none.
func (a *Attributes) Origin() region.ASN {
	if a.EndsInSet || len(a.Path) == 0 {
		return 0
	}
	return a.Path[len(a.Path)-1]
}

// Route is a route that a neighbour has announced. Routes share their
// Attributes, which nobody may change.
type Route struct {
	Prefix netip.Prefix
	*Attributes
}

// Policy is all that decides whether a route is accepted.
type Policy struct {
	// Graph and Map are nil while the node has none.
	Graph          *region.Graph
	Map            *prefixmap.Map
	Self, Neighbor region.ASN
}

// Verdict says whether a route is accepted, or why not.
type Verdict uint8

// The verdicts. A route gets the first refusal that applies.
const (
	Accepted     Verdict = iota
	WrongFirstAS         // the AS_PATH does not begin with the neighbour
	Loop                 // the AS_PATH holds the gateway's own AS
	Leak                 // a peer passed on a route marked Only to Customer by another AS
	Unroutable           // the prefix is of loopback, link-local or multicast addresses, or the like
	MoreSpecific         // the prefix lies inside one that the map gives to a DTIA AS
	WrongOrigin          // the map gives the prefix to a DTIA AS, and not to the route's origin
)

// String returns a short name for the verdict, fit for a table or a label.
func (v Verdict) String() string {
	return [...]string{
		"accepted", "wrong-first-as", "loop", "leak", "unroutable", "more-specific", "wrong-origin",
	}[v]
}

// unroutable holds the blocks that no router forwards to. Private blocks are not among them: testbeds use those.
var unroutable = []netip.Prefix{
	netip.MustParsePrefix("0.0.0.0/8"), netip.MustParsePrefix("127.0.0.0/8"), netip.MustParsePrefix("169.254.0.0/16"),
	netip.MustParsePrefix("224.0.0.0/4"), netip.MustParsePrefix("255.255.255.255/32"),
	netip.MustParsePrefix("::/96"), netip.MustParsePrefix("::ffff:0:0/96"), netip.MustParsePrefix("fe80::/10"),
	netip.MustParsePrefix("ff00::/8"),
}

// Judge decides on a route. Its path is not compared with the graph, since real paths often disagree with it.
func (p Policy) Judge(r Route) Verdict {
	if verdict := p.judgePath(r.Attributes); verdict != Accepted {
		return verdict
	}
	return p.judgePrefix(r)
}

func (p Policy) judgePath(a *Attributes) Verdict {
	switch {
	case len(a.Path) == 0 || a.Path[0] != p.Neighbor:
		return WrongFirstAS
	case slices.Contains(a.Path, p.Self):
		return Loop
	case a.OTC != 0 && a.OTC != p.Neighbor && p.Graph != nil:
		if rel, _ := p.Graph.Rel(p.Self, p.Neighbor); rel == region.P2P {
			return Leak
		}
	}
	return Accepted
}

func (p Policy) judgePrefix(r Route) Verdict {
	for _, block := range unroutable {
		if r.Prefix.Bits() >= block.Bits() && block.Contains(r.Prefix.Addr()) {
			return Unroutable
		}
	}
	switch match, origins, owner := p.owner(r.Prefix); {
	case owner == 0:
		return Accepted
	case match != r.Prefix:
		return MoreSpecific
	case !slices.Contains(origins, r.Origin()):
		return WrongOrigin
	}
	return Accepted
}

// owner returns a prefix's longest match in the map, its origins, and the first of them that runs DTIA, or 0.
func (p Policy) owner(prefix netip.Prefix) (match netip.Prefix, origins []region.ASN, owner region.ASN) {
	if p.Map == nil || p.Graph == nil {
		return match, nil, 0
	}
	match, origins, _ = p.Map.LookupPrefix(prefix)
	for _, a := range origins {
		if runsDTIA(p.Graph, a) {
			return match, origins, a
		}
	}
	return match, origins, 0
}

// Reason says in words why a route is refused. It is "" for one that is accepted.
func (p Policy) Reason(r Route) string {
	match, _, owner := p.owner(r.Prefix)
	switch p.Judge(r) {
	case WrongFirstAS:
		return fmt.Sprintf("its AS_PATH does not begin with %v", p.Neighbor)
	case Loop:
		return fmt.Sprintf("its AS_PATH holds %v itself", p.Self)
	case Leak:
		return fmt.Sprintf("%v marked it Only to Customer, and %v is a peer", r.OTC, p.Neighbor)
	case Unroutable:
		return "no router forwards to such addresses"
	case MoreSpecific:
		return fmt.Sprintf("it is more specific than %v, which the prefix map gives to %v, a DTIA AS", match, owner)
	case WrongOrigin:
		return fmt.Sprintf("the prefix map gives it to %v, a DTIA AS, and it has another origin", owner)
	}
	return ""
}
