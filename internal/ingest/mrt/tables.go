package mrt

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/dtia-routing/dtia/region"
)

// Subtypes of TABLE_DUMP_V2.
const (
	peerIndexTable    = 1
	ribIPv4           = 2
	ribIPv6           = 4
	ribGeneric        = 6
	ribIPv4AddPath    = 8
	ribIPv6AddPath    = 10
	ribGenericAddPath = 12
)

var errPeer = errors.New("a route names a peer that is not in the index")

// tableDump decodes the first format for tables, which has one route in a record.
func (d *decoder) tableDump(afi uint32, c *cursor) error {
	size := c.addressSize(afi)
	c.take(4) // view and sequence
	address := c.take(size)
	prefix := c.prefixOf(afi, address, int(c.number(1)))
	c.take(1 + 4 + size) // status, time and the peer's address
	d.route.Peer = region.ASN(c.number(2))
	attributes := c.counted(2)
	if err := cmp.Or(c.err, d.attributes(attributes, 2)); err != nil {
		return err
	}
	d.emit(prefix)
	return nil
}

func (d *decoder) tableDumpV2(subtype uint16, c *cursor) error {
	if subtype == peerIndexTable {
		return d.peerIndex(c)
	}
	c.take(4) // sequence
	switch subtype {
	case ribIPv4, ribIPv4AddPath:
		return d.rib(c, afiIPv4, subtype == ribIPv4AddPath)
	case ribIPv6, ribIPv6AddPath:
		return d.rib(c, afiIPv6, subtype == ribIPv6AddPath)
	case ribGeneric, ribGenericAddPath:
		afi, safi := c.number(2), c.number(1)
		if !isUnicast(afi, safi) {
			return c.err
		}
		if subtype == ribGenericAddPath {
			c.take(4) // Here the path identifier is part of the NLRI, not of each entry (RFC 8050, 4.2).
		}
		return d.rib(c, afi, false)
	case 3, 5, 7, 9, 11: // multicast, and the peers' locations
		return nil
	}
	return fmt.Errorf("the subtype %d of TABLE_DUMP_V2 is unknown", subtype)
}

func (d *decoder) peerIndex(c *cursor) error {
	const ipv6, as4 = 1, 2
	c.take(4)    // the collector
	c.counted(2) // the view's name
	d.peers = d.peers[:0]
	for n := c.number(2); n > 0 && c.err == nil; n-- {
		flags, addressSize, asSize := c.number(1), 4, 2
		if flags&ipv6 != 0 {
			addressSize = 16
		}
		if flags&as4 != 0 {
			asSize = 4
		}
		c.take(4 + addressSize)
		d.peers = append(d.peers, region.ASN(c.number(asSize)))
	}
	if c.err != nil {
		d.peers = nil
	}
	return c.err
}

// rib decodes all routes to one prefix. A bad route costs only itself, as long as its length holds.
// Without an index of peers the routes are still good, and have no Peer.
func (d *decoder) rib(c *cursor, afi uint32, addPath bool) (first error) {
	prefix := c.prefix(afi)
	for range c.number(2) {
		peer := int(c.number(2))
		c.take(4) // time
		if addPath {
			c.take(4)
		}
		attributes := c.counted(2)
		if c.err != nil {
			break
		}
		err := d.attributes(attributes, 4)
		d.route.Peer = 0
		if peer < len(d.peers) {
			d.route.Peer = d.peers[peer]
		} else if len(d.peers) > 0 {
			err = errPeer
		}
		if err == nil {
			d.emit(prefix)
		} else if first == nil {
			first = err
		}
	}
	return cmp.Or(first, c.err)
}
