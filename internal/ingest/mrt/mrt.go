// Package mrt reads the IPv4 and IPv6 routes in MRT dumps (RFC 6396 and 8050) and in the output of bgpdump -m.
//
// It decodes only what says who is linked to whom, and takes every other attribute on trust: dumps hold
// much that a BGP speaker would have to refuse.
package mrt

import (
	"net/netip"

	"github.com/dtia-routing/dtia/internal/ingest"
	"github.com/dtia-routing/dtia/internal/text/textfile"
	"github.com/dtia-routing/dtia/region"
)

// Route is an entry of a table, or an announcement.
type Route struct {
	// Prefix has no host bits set.
	Prefix netip.Prefix
	// Peer is the AS that the route was learned from, or 0 if the dump does not say.
	Peer region.ASN
	// Internal is true if the route has a LOCAL_PREF, which does not leave an AS.
	Internal bool
	// Multicast is true if an update announces the prefix as a source of multicast, whose paths may differ.
	Multicast bool
	// Path is the AS_PATH with AS4_PATH merged in and confederations left out. An AS_SET stands in it as one 0.
	Path []region.ASN
	// Set holds the members of the AS_SET that ends the path, if one does.
	Set []region.ASN
}

// Origins returns the last AS of the path, or the members of its last set. A route with an empty path comes
// from the peer itself. The result is empty if the dump does not say.
func (r *Route) Origins() []region.ASN {
	switch last := len(r.Path) - 1; {
	case last < 0 && r.Peer != 0:
		return []region.ASN{r.Peer}
	case last >= 0 && r.Path[last] != 0:
		return r.Path[last:]
	}
	return r.Set
}

// Stats describes a dump.
type Stats struct {
	Routes int
	ingest.Faults
}

// Read passes each route of a file to visit, whose error ends the reading. The Route is valid only during the
// call. The file's format must be textfile.MRT or textfile.BGPDump. Bad records and an early end are no errors.
func Read(f *textfile.File, visit func(*Route) error) (Stats, error) {
	d := &decoder{visit: visit}
	read := d.readRecords
	if f.Format() == textfile.BGPDump {
		read = d.readText
	}
	err := read(f)
	return d.stats, err
}

// decoder holds the state of one file, and buffers that each record uses again.
type decoder struct {
	visit   func(*Route) error
	stopped error // by visit
	stats   Stats
	route   Route
	// peers is the latest PEER_INDEX_TABLE.
	peers         []region.ASN
	path4, set4   []region.ASN
	prefixes      []netip.Prefix
	multiprotocol []byte // the route's MP_REACH_NLRI
}

// emit passes on the present route with a prefix.
func (d *decoder) emit(prefix netip.Prefix) {
	if d.stopped == nil {
		d.route.Prefix = prefix
		d.stats.Routes++
		d.stopped = d.visit(&d.route)
	}
}
