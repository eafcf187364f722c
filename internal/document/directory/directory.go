// Package directory describes how the ASes of one graph are shared out among
// regions, and the border links between those.
package directory

import (
	"cmp"
	"crypto/ed25519"
	"crypto/x509"
	"slices"
	"strings"

	"github.com/dtia-routing/dtia/region"
)

// MaxRegions bounds the regions of a directory.
const MaxRegions = 1000

// Presence is an AS's node in one region, its home or another.
type Presence struct {
	AS     region.ASN
	Region string
}

// String returns the presence as AS3333@ripe, or as AS3333 if it names no region.
func (p Presence) String() string { return strings.TrimSuffix(p.AS.String()+"@"+p.Region, "@") }

// Compare orders presences by AS, and then by region.
func (p Presence) Compare(o Presence) int {
	return cmp.Or(cmp.Compare(p.AS, o.AS), cmp.Compare(p.Region, o.Region))
}

// Region is one region's entry.
type Region struct {
	Name        string
	CAs         []*x509.Certificate
	SigningKeys []ed25519.PublicKey
	// Members holds the ASes whose home it is, and Presences the others in its graph. Both ascend.
	Members, Presences []region.ASN
	// Endpoints gives the address of each node that has a border link.
	Endpoints map[region.ASN]string
}

// Holds reports whether the region's graph has an AS.
func (r *Region) Holds(a region.ASN) bool { return r.IsHome(a) || contains(r.Presences, a) }

// IsHome reports whether an AS is a member.
func (r *Region) IsHome(a region.ASN) bool { return contains(r.Members, a) }

func contains(sorted []region.ASN, a region.ASN) bool {
	_, found := slices.BinarySearch(sorted, a)
	return found
}

// Directory is what admits a border session. It is not changed once in use.
type Directory struct {
	Regions []*Region // by name
	Tier1   []region.ASN
	// Private holds, sorted, the peerings that no one region holds.
	Private []region.Link
}

// Region returns the entry of a region, or nil.
func (d *Directory) Region(name string) *Region {
	for _, r := range d.Regions {
		if r.Name == name {
			return r
		}
	}
	return nil
}

// Home returns the name of an AS's home region.
func (d *Directory) Home(a region.ASN) (string, bool) {
	for _, r := range d.Regions {
		if r.IsHome(a) {
			return r.Name, true
		}
	}
	return "", false
}

// Presences returns each node of an AS.
func (d *Directory) Presences(a region.ASN) []Presence {
	var all []Presence
	for _, r := range d.Regions {
		if r.Holds(a) {
			all = append(all, Presence{a, r.Name})
		}
	}
	return all
}

// Border returns the label of the border link between two nodes, if there is
// one: p2patt between nodes of one AS, p2p between the homes of a private peering.
func (d *Directory) Border(a, b Presence) (region.Rel, bool) {
	here, there := d.Region(a.Region), d.Region(b.Region)
	switch {
	case here == nil || there == nil || here == there:
		return 0, false
	case a.AS == b.AS:
		return region.P2PAtt, here.Holds(a.AS) && there.Holds(b.AS)
	}
	_, found := slices.BinarySearchFunc(d.Private, region.NewLink(a.AS, b.AS), region.Link.Compare)
	return region.P2P, found && here.IsHome(a.AS) && there.IsHome(b.AS)
}

// Borders returns the far ends of a node's border links.
func (d *Directory) Borders(p Presence) []Presence {
	far := d.Presences(p.AS)
	for _, l := range d.Private {
		if l.Has(p.AS) {
			peer := l.A + l.B - p.AS
			home, _ := d.Home(peer)
			far = append(far, Presence{peer, home})
		}
	}
	return slices.DeleteFunc(far, func(q Presence) bool {
		_, ok := d.Border(p, q)
		return !ok
	})
}

// Endpoint returns the address of a node that has a border link, or "" if it is passive.
func (d *Directory) Endpoint(p Presence) string {
	if r := d.Region(p.Region); r != nil {
		return r.Endpoints[p.AS]
	}
	return ""
}
