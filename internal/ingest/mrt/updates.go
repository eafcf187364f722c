package mrt

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/dtia-routing/dtia/region"
)

const (
	bgp4mpState    = 0
	bgp4mpStateAS4 = 5
	bgp4mpSnapshot = 3
	bgp4mpEntry    = 2 // a table's route, in a form that OpenBGPD still writes
	bgpUpdate      = 2 // the type of a BGP message

	bgpMarkerSize = 16
)

// layouts describes the subtypes of BGP4MP that name a session. A local message is one that the dumping router sent.
var layouts = map[uint16]struct {
	asSize         int
	local, addPath bool
}{
	1: {2, false, false}, 4: {4, false, false}, 6: {2, true, false}, 7: {4, true, false},
	8: {2, false, true}, 9: {4, false, true}, 10: {2, true, true}, 11: {4, true, true},
	bgp4mpEntry: {2, false, false}, bgp4mpState: {2, false, false}, bgp4mpStateAS4: {4, false, false},
}

var (
	errDefaults      = errors.New("an update announces the default route more than once")
	errMessageLength = errors.New("an update is shorter than its record")
)

func (d *decoder) bgp4mp(subtype uint16, c *cursor) error {
	layout, ok := layouts[subtype]
	switch {
	case subtype == bgp4mpSnapshot:
		return nil
	case !ok:
		return fmt.Errorf("the subtype %d of BGP4MP is unknown", subtype)
	}
	sender, receiver := c.number(layout.asSize), c.number(layout.asSize)
	if layout.local {
		sender = receiver
	}
	d.route.Peer = region.ASN(sender)
	c.take(2) // interface
	c.take(2 * c.addressSize(c.number(2)))
	switch subtype {
	case bgp4mpEntry:
		return d.entry(c)
	case bgp4mpState, bgp4mpStateAS4:
		c.take(2 + 2) // the old state and the new
		// It holds no route, so a short one is no loss.
		return nil
	}
	c.take(bgpMarkerSize)
	size := int(c.number(2)) - bgpMarkerSize - 2
	if size <= 0 || size > len(c.rest) { // The record's length will do.
		size = len(c.rest)
	}
	message := cursor{rest: c.take(size)}
	if message.number(1) != bgpUpdate {
		return cmp.Or(c.err, message.err)
	}
	err := d.update(&message, layout.asSize, layout.addPath)
	if err == nil && len(c.rest) > 0 {
		return errMessageLength
	}
	return err
}

func (d *decoder) entry(c *cursor) error {
	c.take(2 + 2 + 4) // view, status and time
	afi, safi := c.number(2), c.number(1)
	if !isUnicast(afi, safi) {
		return c.err
	}
	c.counted(1) // next hop
	prefix := c.prefix(afi)
	attributes := c.counted(2)
	if err := cmp.Or(c.err, d.attributes(attributes, 2)); err != nil {
		return err
	}
	d.emit(prefix)
	return nil
}

// update emits all that an UPDATE announces or, if any of it is bad, nothing.
func (d *decoder) update(c *cursor, asSize int, addPath bool) error {
	c.counted(2) // withdrawals
	attributes := c.counted(2)
	d.prefixes = d.prefixes[:0]
	if err := cmp.Or(c.err, d.attributes(attributes, asSize), d.nlri(c.rest, afiIPv4, addPath)); err != nil {
		return err
	}
	firstMulticast := math.MaxInt
	if reach := (cursor{rest: d.multiprotocol}); len(reach.rest) > 0 {
		afi, safi := reach.number(2), reach.number(1)
		if safi == safiMulticast {
			safi, firstMulticast = safiUnicast, len(d.prefixes) // The encoding is the same.
		}
		if isUnicast(afi, safi) {
			reach.counted(1) // next hop
			reach.take(1)    // reserved
			reach.fail(d.nlri(reach.rest, afi, addPath))
		}
		if reach.err != nil {
			return reach.err
		}
	}
	for i, prefix := range d.prefixes {
		d.route.Multicast = i >= firstMulticast
		d.emit(prefix)
	}
	return nil
}

// nlri appends to d.prefixes. Daemons older than RFC 8050 write path identifiers without saying so. The
// zeros of a small identifier then read as several default routes.
func (d *decoder) nlri(data []byte, afi uint32, addPath bool) error {
	c, before, defaults := cursor{rest: data}, len(d.prefixes), 0
	for len(c.rest) > 0 {
		if addPath {
			c.take(4)
		}
		prefix := c.prefix(afi)
		if prefix.Bits() == 0 && !addPath {
			defaults++
		}
		if defaults > 1 {
			c.fail(errDefaults)
		}
		d.prefixes = append(d.prefixes, prefix)
	}
	if defaults > 0 && c.err != nil {
		d.prefixes = d.prefixes[:before]
		return d.nlri(data, afi, true)
	}
	return c.err
}
