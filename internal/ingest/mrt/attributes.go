package mrt

import (
	"errors"
	"slices"

	"github.com/dtia-routing/dtia/internal/ingest"
	"github.com/dtia-routing/dtia/region"
)

// Path attributes, and the flag that gives one a length of two bytes.
const (
	attrASPath        = 2
	attrLocalPref     = 5
	attrAggregator    = 7
	attrMPReach       = 14
	attrAS4Path       = 17
	attrAS4Aggregator = 18
	extendedLength    = 0x10
)

// Segments of a path.
const (
	asSet = 1 + iota
	asSequence
	confedSequence
	confedSet
)

var errPath = errors.New("the AS_PATH is malformed")

// attributes sets the path of d.route, whose AS numbers should have asSize bytes, and d.multiprotocol.
func (d *decoder) attributes(data []byte, asSize int) error {
	var found [attrAS4Aggregator + 1][]byte
	c := cursor{rest: data}
	for len(c.rest) > 0 {
		flags, kind, lengthSize := c.number(1), c.number(1), 1
		if flags&extendedLength != 0 {
			lengthSize = 2
		}
		value := c.counted(lengthSize)
		if int(kind) < len(found) && found[kind] == nil { // Of repeats the first counts (RFC 7606).
			found[kind] = value
		}
	}
	if c.err != nil {
		return c.err
	}
	r := &d.route
	r.Internal, r.Multicast, d.multiprotocol = found[attrLocalPref] != nil, false, found[attrMPReach]
	// Some daemons write the size that the session had, whatever the record's type says.
	if !parsePath(found[attrASPath], asSize, &r.Path, &r.Set) &&
		!parsePath(found[attrASPath], 2+4-asSize, &r.Path, &r.Set) {
		return errPath
	}
	if found[attrAS4Path] == nil || asSize == 4 && !slices.Contains(r.Path, ingest.ASTrans) {
		return nil
	}
	// RFC 6793, 4.2.3: an AS4_PATH is stale if an old speaker has aggregated the route since, or if it is the longer.
	aggregator := cursor{rest: found[attrAggregator]}
	stale := len(aggregator.rest) == 2+4 && found[attrAS4Aggregator] != nil &&
		region.ASN(aggregator.number(2)) != ingest.ASTrans
	if !stale && parsePath(found[attrAS4Path], 4, &d.path4, &d.set4) &&
		len(d.path4) > 0 && len(d.path4) <= len(r.Path) {
		copy(r.Path[len(r.Path)-len(d.path4):], d.path4)
		r.Set = append(r.Set[:0], d.set4...)
	}
	return nil
}

// parsePath fills path and set as Route has them, and reports whether the segments are well formed.
func parsePath(data []byte, asSize int, path, set *[]region.ASN) bool {
	*path, *set = (*path)[:0], (*set)[:0]
	c := cursor{rest: data}
	for len(c.rest) > 0 {
		kind, count := c.number(1), int(c.number(1))
		members, into := cursor{rest: c.take(count * asSize)}, path
		switch kind {
		case asSet:
			*path, into = append(*path, 0), set
		case asSequence:
		case confedSequence, confedSet:
			continue
		default:
			return false
		}
		*set = (*set)[:0]
		for len(members.rest) > 0 {
			*into = append(*into, region.ASN(members.number(asSize)))
		}
	}
	return c.err == nil
}
