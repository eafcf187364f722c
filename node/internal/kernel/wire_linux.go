package kernel

import (
	"encoding/binary"
	"net/netip"

	"golang.org/x/sys/unix"

	"github.com/dtia-routing/dtia/internal/transport/rtnl"
)

// From linux/nexthop.h and linux/rtnetlink.h, where package unix lacks them.
const (
	nhaResGroup          = 12
	nhaResGroupBuckets   = 1
	nhaResGroupIdleTimer = 2
	groupResilient       = 1
	rtaNexthopID         = 30
	sizeofNhmsg          = 8
)

const (
	// The kernel deletes a group that loses its last member, and every route that
	// points at it. So each group has an anchor on the loopback device, which
	// never loses carrier. At these weights its share of the buckets rounds to none.
	buckets, hopWeight, anchorWeight = 120, 256, 1

	// A default route in the prefix map has the lower metric, and so beats a table's refusal.
	routeMetric, refusalMetric = 4179, 4180

	create  = unix.NLM_F_CREATE | unix.NLM_F_EXCL
	replace = unix.NLM_F_CREATE | unix.NLM_F_REPLACE

	loopbackIndex = 1
)

func (f family) wire() byte { return [families]byte{unix.AF_INET, unix.AF_INET6}[f] }

func (f family) everything() netip.Prefix {
	return netip.PrefixFrom([families]netip.Addr{netip.IPv4Unspecified(), netip.IPv6Unspecified()}[f], 0)
}

// wire builds the requests of one routing protocol number.
type wire struct{ protocol uint8 }

func (w wire) nexthop(af byte, id uint32) rtnl.Attrs {
	return rtnl.Attrs{af, 0, w.protocol, 0, 0, 0, 0, 0}.Uint32(unix.NHA_ID, id)
}

func (w wire) gateway(id uint32, device uint32, via netip.Addr) rtnl.Message {
	body := w.nexthop(familyOf(via).wire(), id).Uint32(unix.NHA_OIF, device).Bytes(unix.NHA_GATEWAY, via.AsSlice())
	return rtnl.Message{Type: unix.RTM_NEWNEXTHOP, Flags: create, Body: body}
}

func (w wire) anchor(id uint32, f family) rtnl.Message {
	return rtnl.Message{
		Type: unix.RTM_NEWNEXTHOP, Flags: create, Body: w.nexthop(f.wire(), id).Uint32(unix.NHA_OIF, loopbackIndex),
	}
}

func (w wire) blackhole(id uint32, f family) rtnl.Message {
	return rtnl.Message{
		Type: unix.RTM_NEWNEXTHOP, Flags: create, Body: w.nexthop(f.wire(), id).Bytes(unix.NHA_BLACKHOLE, nil),
	}
}

// group shares traffic among gateways, or with none drops it.
func (w wire) group(id uint32, flags uint16, gateways []uint32, ends deadEnds) rtnl.Message {
	var members []byte
	add := func(id uint32, weight int) {
		members = append(binary.NativeEndian.AppendUint32(members, id), byte(weight-1), 0, 0, 0)
	}
	for _, gateway := range gateways {
		add(gateway, hopWeight)
	}
	if len(gateways) > 0 {
		add(ends.anchor, anchorWeight)
	} else {
		add(ends.blackhole, anchorWeight)
	}
	body := w.nexthop(unix.AF_UNSPEC, id).Bytes(unix.NHA_GROUP, members).Uint16(unix.NHA_GROUP_TYPE, groupResilient).
		Nested(nhaResGroup, rtnl.Attrs{}.Uint16(nhaResGroupBuckets, buckets).Uint32(nhaResGroupIdleTimer, 0))
	return rtnl.Message{Type: unix.RTM_NEWNEXTHOP, Flags: flags, Body: body}
}

func deleteNexthop(id uint32) rtnl.Message {
	return rtnl.Message{Type: unix.RTM_DELNEXTHOP, Body: make(rtnl.Attrs, sizeofNhmsg).Uint32(unix.NHA_ID, id)}
}

// route is what identifies a route to the kernel.
type route struct {
	prefix        netip.Prefix
	table, metric uint32
}

// target is what a route does: it has a type, and if that is unicast a group.
type target struct {
	kind  uint8
	group uint32
}

func (w wire) routeBody(r route, scope, kind uint8) rtnl.Attrs {
	body := append(make(rtnl.Attrs, 0, 64), familyOf(r.prefix.Addr()).wire(),
		byte(r.prefix.Bits()), 0, 0, 0, w.protocol, scope, kind, 0, 0, 0, 0)
	return body.Bytes(unix.RTA_DST, r.prefix.Addr().AsSlice()).Uint32(unix.RTA_TABLE, r.table).
		Uint32(unix.RTA_PRIORITY, r.metric)
}

func (w wire) route(r route, flags uint16, to target) rtnl.Message {
	body := w.routeBody(r, unix.RT_SCOPE_UNIVERSE, to.kind)
	if to.group != 0 {
		body = body.Uint32(rtaNexthopID, to.group)
	}
	return rtnl.Message{Type: unix.RTM_NEWROUTE, Flags: flags, Body: body}
}

// deleteRoute matches a route of this protocol only.
func (w wire) deleteRoute(r route) rtnl.Message {
	return rtnl.Message{Type: unix.RTM_DELROUTE, Body: w.routeBody(r, unix.RT_SCOPE_NOWHERE, unix.RTN_UNSPEC)}
}

func parseRoute(f family, body rtnl.Attrs) (route, target) {
	attrs := body[unix.SizeofRtMsg:]
	addr, ok := netip.AddrFromSlice(attrs.Get(unix.RTA_DST))
	if !ok {
		addr = f.everything().Addr()
	}
	return route{
			netip.PrefixFrom(addr, int(body[1])), attrs.GetUint32(unix.RTA_TABLE), attrs.GetUint32(unix.RTA_PRIORITY),
		},
		target{body[7], attrs.GetUint32(rtaNexthopID)}
}

// rule sends what comes in on an interface, or with "" everything, to a table.
type rule struct {
	family          family
	priority, table uint32
	in              string
}

func (w wire) rule(kind, flags uint16, r rule) rtnl.Message {
	body := rtnl.Attrs{r.family.wire(), 0, 0, 0, 0, 0, 0, unix.FR_ACT_TO_TBL, 0, 0, 0, 0}.
		Uint32(unix.FRA_PRIORITY, r.priority).Uint32(unix.FRA_TABLE, r.table).
		Bytes(unix.FRA_PROTOCOL, []byte{w.protocol})
	if r.in != "" {
		body = body.Text(unix.FRA_IIFNAME, r.in)
	}
	if r.table == mainTable {
		// Passes over the default route.
		body = body.Uint32(unix.FRA_SUPPRESS_PREFIXLEN, 0)
	}
	return rtnl.Message{Type: kind, Flags: flags, Body: body}
}

// device is a network interface.
type device struct {
	name    string
	index   uint32
	carrier bool
}

func parseDevice(body rtnl.Attrs) device {
	const working = unix.IFF_UP | unix.IFF_LOWER_UP
	return device{
		body[unix.SizeofIfInfomsg:].GetText(unix.IFLA_IFNAME), binary.NativeEndian.Uint32(body[4:]),
		binary.NativeEndian.Uint32(body[8:])&working == working,
	}
}

func listDevices(conn *rtnl.Conn) (map[string]device, error) {
	devices := map[string]device{}
	return devices, conn.Dump(unix.RTM_GETLINK, make([]byte, unix.SizeofIfInfomsg), func(body rtnl.Attrs) {
		d := parseDevice(body)
		devices[d.name] = d
	})
}
