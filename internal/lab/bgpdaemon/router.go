package bgpdaemon

import (
	"net/netip"
	"strings"
	"text/template"
	"time"

	"github.com/dtia-routing/dtia/region"
)

// Router is an AS that follows the guidelines of Gao and Rexford: it prefers customers to peers and peers to
// providers, and gives peers and providers only its own and its customers' routes. Lateral neighbours are
// siblings: they exchange all routes, and each route keeps its kind.
type Router struct {
	ASN region.ASN
	// Address is its IPv4 address on each link, and its identifier.
	Address netip.Addr
	// IPv4 is the prefix that it originates, and so is IPv6 unless it is zero. Then the router has no IPv6.
	IPv4, IPv6 netip.Prefix
	Neighbors  []Neighbor
	// BFDInterval is the time between packets of BFD. Three missed are a failure.
	BFDInterval time.Duration
}

// Neighbor is one session, over IPv4.
type Neighbor struct {
	ASN       region.ASN
	Address   netip.Addr
	Interface string
	// Rel is the label of the arc to the neighbour.
	Rel region.Rel
	// HoldTime, in whole seconds, is set for a neighbour that has no BFD.
	HoldTime time.Duration
}

// Kind names the policy for the neighbour.
func (n Neighbor) Kind() string {
	return map[region.Rel]string{
		region.P2C: "customer", region.P2P: "peer", region.C2P: "provider",
		region.P2PAtt: "sibling", region.P2PBkup: "backup",
	}[n.Rel]
}

// Export names the policy for the routes that the neighbour is given.
func (n Neighbor) Export() string {
	if n.Rel == region.P2P || n.Rel == region.C2P {
		return "own_and_customers"
	}
	return "everything"
}

// Keepalive returns the seconds between keepalives.
func (n Neighbor) Keepalive() int { return int(n.HoldTime.Seconds()) / 3 }

func render(t *template.Template, r Router) string {
	var text strings.Builder
	if err := t.Execute(&text, r); err != nil {
		panic(err) // The template names a field that Router lacks.
	}
	return text.String()
}
