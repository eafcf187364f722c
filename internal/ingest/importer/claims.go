package importer

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dtia-routing/dtia/internal/ingest"
	"github.com/dtia-routing/dtia/internal/ingest/relationships"
	"github.com/dtia-routing/dtia/internal/ingest/rpsl"
	"github.com/dtia-routing/dtia/region"
)

// Source is a kind of input.
type Source uint8

// The sources, the most trusted first.
const (
	GraphFile Source = iota
	ASPA
	BGP
	RPSL
	numSources
)

var sources = [numSources]struct{ name, items string }{
	GraphFile: {"file", "links"}, ASPA: {"aspa", "ASPAs"},
	BGP: {"bgp", "routes"}, RPSL: {"rpsl", "aut-num or as-set objects"},
}

// String returns the name that stands in a graph's fourth column.
func (s Source) String() string { return sources[s].name }

// MarshalText gives the name in JSON too.
func (s Source) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// Claim is what one source says of a link.
type Claim struct {
	Source Source
	// Arc is seen from the lower AS number.
	Arc region.Arc
	// Support counts the distinct paths over the link, or the aut-num objects that give this relationship.
	Support int
	Reason  string
}

// evidence is all that is known of a link.
type evidence struct {
	// claims has the most trusted first, and is never empty.
	claims []Claim
	// decided differs from the first claim only if that would have closed a cycle.
	decided region.Arc
}

func (im *importer) claim(c Claim) {
	if c.Arc.From > c.Arc.To {
		c.Arc = c.Arc.Reverse()
	}
	e := im.byLink[c.Arc.Link()]
	if e == nil {
		e = new(evidence)
		im.byLink[c.Arc.Link()] = e
	}
	at := len(e.claims)
	for at > 0 && e.claims[at-1].Source > c.Source {
		at--
	}
	e.claims = slices.Insert(e.claims, at, c)
}

// gather collects the claims of all sources, and returns tier 1 as far as the paths show it.
func (im *importer) gather(tier1 []region.ASN) ([]region.ASN, error) {
	for _, g := range slices.Backward(im.graphs) {
		reason := "given in " + g.name
		for a := range g.Arcs() {
			im.claim(Claim{Source: GraphFile, Arc: a, Reason: reason})
		}
	}
	described, unusable, err := im.registry.Links()
	if err != nil {
		return nil, err
	}
	if len(unusable) > 0 {
		im.warn("sets of neighbours that give no link, as they are in none of the files or have over %d members: %d, "+
			"such as %.80s", rpsl.MaxNeighborSet, len(unusable), strings.ToUpper(unusable[0]))
	}
	dropPrivate := im.Private == PrivateDrop || im.Private == PrivateAuto && !im.mostlyPrivate(described)
	if dropPrivate {
		im.Paths.Private = im.paths.DropPrivate()
	}
	unwanted := func(a region.ASN) bool {
		return ingest.IsPlaceholder(a) || im.paths.RouteServers[a] || dropPrivate && ingest.IsPrivate(a)
	}
	inferred, err := relationships.Infer(im.paths, tier1)
	if err != nil {
		return nil, err
	}
	im.Paths.Cleaning, im.Paths.Distinct, im.Paths.Leaked = im.paths.Cleaning, im.paths.Len(), inferred.Leaked
	for _, l := range inferred.Links {
		im.claim(Claim{BGP, l.Arc, l.Paths, l.Rule.String()})
	}
	for _, l := range described {
		sides := map[rpsl.Basis]int{rpsl.BothSides: 2, rpsl.OneSide: 1, rpsl.Outweighed: 1, rpsl.Vague: 1}[l.Basis]
		if !unwanted(l.From) && !unwanted(l.To) {
			im.claim(Claim{RPSL, l.Arc, sides, l.Basis.String()})
		}
	}
	im.claimByASPA(unwanted)
	return inferred.Tier1, nil
}

// mostlyPrivate reports whether the sources describe a private network, and warns if so.
func (im *importer) mostlyPrivate(described []rpsl.Link) bool {
	ases := map[region.ASN]bool{}
	see := func(some ...region.ASN) {
		for _, a := range some {
			ases[a] = true
		}
	}
	for path := range im.paths.All() {
		see(path...)
	}
	for _, l := range described {
		see(l.From, l.To)
	}
	for customer, providers := range im.providers {
		see(customer)
		see(providers...)
	}
	private := 0
	for a := range ases {
		if ingest.IsPrivate(a) {
			private++
		}
	}
	if 2*private <= len(ases) {
		return false
	}
	im.warn("%d of the %d ASes have private or reserved numbers, so such ASes are kept; --private drop leaves them out",
		private, len(ases))
	return true
}

// claimByASPA comes last. An ASPA lists all of an AS's providers, so it also speaks against any other.
func (im *importer) claimByASPA(unwanted func(region.ASN) bool) {
	for customer, providers := range im.providers {
		slices.Sort(providers)
		im.providers[customer] = slices.Compact(providers)
	}
	lists := func(customer, provider region.ASN) bool {
		_, found := slices.BinarySearch(im.providers[customer], provider)
		return found
	}
	for customer, providers := range im.providers {
		for _, p := range providers {
			arc := region.Arc{From: customer, To: p, Rel: region.C2P}
			switch {
			case unwanted(customer) || unwanted(p):
			case !lists(p, customer):
				im.claim(Claim{Source: ASPA, Arc: arc, Reason: fmt.Sprintf("the ASPA of %v names %v", customer, p)})
			case customer < p:
				arc.Rel = region.P2PAtt
				im.claim(Claim{Source: ASPA, Arc: arc, Reason: "the ASPA of each names the other"})
			}
		}
	}
	for _, e := range im.byLink {
		a := e.claims[0].Arc
		if a.Rel == region.P2C {
			a = a.Reverse()
		}
		_, signed := im.providers[a.From]
		if a.Rel == region.C2P && signed && !lists(a.From, a.To) && !lists(a.To, a.From) {
			a.Rel = region.P2P
			im.claim(Claim{Source: ASPA, Arc: a, Reason: fmt.Sprintf("the ASPA of %v does not name %v", a.From, a.To)})
		}
	}
}
