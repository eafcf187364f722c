package fib

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"golang.org/x/sys/unix"

	"github.com/dtia-routing/dtia/internal/transport/rtnl"
)

// Loopback is the index of the interface lo.
const Loopback = 1

// Interface is a network interface.
type Interface struct {
	Name        string
	Index, MTU  uint32
	Up, Carrier bool
}

// Interfaces returns the host's interfaces by name.
func Interfaces(conn *rtnl.Conn) (map[string]Interface, error) {
	list, err := rtnl.List(conn, unix.RTM_GETLINK, make([]byte, unix.SizeofIfInfomsg),
		func(body rtnl.Attrs) (Interface, bool) {
			attrs, flags := body[unix.SizeofIfInfomsg:], binary.NativeEndian.Uint32(body[8:])
			up := flags&unix.IFF_UP != 0
			return Interface{
				Name: attrs.GetText(unix.IFLA_IFNAME), Index: binary.NativeEndian.Uint32(body[4:]),
				MTU: attrs.GetUint32(unix.IFLA_MTU), Up: up, Carrier: up && flags&unix.IFF_LOWER_UP != 0,
			}, true
		})
	if err != nil {
		return nil, fmt.Errorf("reading the interfaces: %w", err)
	}
	interfaces := map[string]Interface{}
	for _, i := range list {
		interfaces[i.Name] = i
	}
	return interfaces, nil
}

// Interfaces returns the host's interfaces by name.
func (t *Table) Interfaces() (map[string]Interface, error) { return Interfaces(t.reader) }

// HostRoute is a route of the main table.
type HostRoute struct {
	Prefix netip.Prefix
	// Type is one of unix.RTN_*, and Device is 0 unless the route has exactly one.
	Type   uint8
	Device uint32
	// Connected says that the route leads to an interface's own network, with no gateway.
	Connected bool
}

// Null reports whether the route drops its traffic.
func (r HostRoute) Null() bool {
	return r.Type == unix.RTN_BLACKHOLE || r.Type == unix.RTN_UNREACHABLE || r.Type == unix.RTN_PROHIBIT
}

// HostRoutes returns the routes of the main table.
func (t *Table) HostRoutes() ([]HostRoute, error) {
	began := time.Now()
	var routes []HostRoute
	for f := range Families {
		request := rtnl.Attrs{f.wire(), 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0}.Uint32(unix.RTA_TABLE, MainTable)
		list, err := rtnl.List(t.reader, unix.RTM_GETROUTE, request, func(body rtnl.Attrs) (HostRoute, bool) {
			if body[0] != f.wire() {
				return HostRoute{}, false
			}
			r, _ := parseRoute(f, body)
			attrs := body[unix.SizeofRtMsg:]
			host := HostRoute{Prefix: r.Prefix, Type: body[7]}
			if host.Type == unix.RTN_UNICAST {
				host.Device = attrs.GetUint32(unix.RTA_OIF)
				host.Connected = host.Device != 0 && host.Device != Loopback &&
					attrs.Get(unix.RTA_GATEWAY) == nil && attrs.Get(unix.RTA_VIA) == nil
			}
			return host, r.Table == MainTable
		})
		// The table does not exist before its first route.
		if err != nil && !errors.Is(err, unix.ENOENT) {
			return nil, fmt.Errorf("reading the host's routes: %w", err)
		}
		routes = append(routes, list...)
	}
	t.hostTime.Store(int64(time.Since(began)))
	return routes, nil
}

// Lookup returns the interface by which the host would send to an address, and the table that says so.
func Lookup(conn *rtnl.Conn, to netip.Addr) (device, table uint32, err error) {
	f := FamilyOf(to)
	request := rtnl.Attrs{f.wire(), byte(to.BitLen()), 0, 0, 0, 0, 0, 0}
	var flags uint32
	if f == IPv4 {
		flags = unix.RTM_F_LOOKUP_TABLE // Without it, the answer always names the main table.
	}
	request = binary.NativeEndian.AppendUint32(request, flags)
	body, err := conn.Get(unix.RTM_GETROUTE, request.Bytes(unix.RTA_DST, to.AsSlice()))
	if err != nil {
		return 0, 0, err
	}
	attrs := body[unix.SizeofRtMsg:]
	return attrs.GetUint32(unix.RTA_OIF), attrs.GetUint32(unix.RTA_TABLE), nil
}

// Unresolved reports whether the host has asked for an address by ARP or neighbour discovery, and has no answer.
func Unresolved(conn *rtnl.Conn, device uint32, a netip.Addr) bool {
	request := rtnl.Attrs(binary.NativeEndian.AppendUint32([]byte{FamilyOf(a).wire(), 0, 0, 0}, device))
	body, err := conn.Get(unix.RTM_GETNEIGH, append(request, 0, 0, 0, 0).Bytes(unix.NDA_DST, a.AsSlice()))
	return err == nil && binary.NativeEndian.Uint16(body[8:])&(unix.NUD_INCOMPLETE|unix.NUD_FAILED) != 0
}
