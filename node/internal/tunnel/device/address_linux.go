package device

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/dtia-routing/dtia/internal/transport/rtnl"
	"github.com/dtia-routing/dtia/node/internal/fib"
)

// address is one of the host's, of global scope.
type address struct {
	netip.Addr
	device uint32
	// single says that its prefix holds no other address.
	single bool
}

func listAddresses(conn *rtnl.Conn) ([]address, error) {
	list, err := rtnl.List(conn, unix.RTM_GETADDR, make([]byte, unix.SizeofIfAddrmsg),
		func(body rtnl.Attrs) (address, bool) {
			attrs := body[unix.SizeofIfAddrmsg:]
			local := attrs.Get(unix.IFA_LOCAL)
			if local == nil {
				local = attrs.Get(unix.IFA_ADDRESS)
			}
			a, ok := netip.AddrFromSlice(local)
			return address{a, binary.NativeEndian.Uint32(body[4:]), int(body[1]) == a.BitLen()},
				ok && body[3] == unix.RT_SCOPE_UNIVERSE && body[2]&unix.IFA_F_DADFAILED == 0
		})
	if err != nil {
		return nil, fmt.Errorf("reading the addresses: %w", err)
	}
	return list, nil
}

// chooseSources picks in each family an address of the host within the node's own prefixes. It is the one
// in use if that is still there, and otherwise that of the first interface, which is the loopback.
// A copy that the node has made does not count, but an address that the operator gave the device does.
func (s *syncer) chooseSources(addresses []address) (sources [fib.Families]netip.Addr) {
	addresses = slices.SortedStableFunc(slices.Values(addresses), func(a, b address) int {
		return int(a.device) - int(b.device)
	})
	for _, a := range addresses {
		f := fib.FamilyOf(a.Addr)
		usable := s.families[f] && a != s.copies[f] && s.isOwn(a.Addr)
		if usable && (!sources[f].IsValid() || a.Addr == s.sources[f]) {
			sources[f] = a.Addr
		}
	}
	return sources
}

// setSources puts a copy of each source address on the main device, since the host prefers an address of the
// outgoing interface. That costs one request, where a preferred source in the routes would cost one for each.
// With its last address a device loses its IPv4 routes, so this adds first. The Watcher tells of the rest.
func (s *syncer) setSources(addresses []address) (err error) {
	s.sources = s.chooseSources(addresses)
	main := s.links[0].index.Load()
	for f, source := range s.sources {
		old := s.copies[f]
		there := slices.ContainsFunc(addresses, func(a address) bool { return a.Addr == source && a.device == main })
		if source.IsValid() && !there {
			s.copies[f] = address{source, main, true}
			err = errors.Join(err, s.changeAddress(unix.RTM_NEWADDR, unix.NLM_F_CREATE, s.copies[f]))
		} else if old.Addr != source {
			s.copies[f] = address{}
		}
		if old != s.copies[f] && slices.Contains(addresses, old) {
			err = errors.Join(err, s.changeAddress(unix.RTM_DELADDR, 0, old))
		}
	}
	return err
}

func (s *syncer) changeAddress(kind, flags uint16, a address) error {
	header := []byte{unix.AF_INET6, byte(a.BitLen()), 0, unix.RT_SCOPE_UNIVERSE}
	if a.Is4() {
		header[0] = unix.AF_INET
	}
	body := rtnl.Attrs(binary.NativeEndian.AppendUint32(header, a.device)).Bytes(unix.IFA_LOCAL, a.AsSlice()).
		Uint32(unix.IFA_FLAGS, unix.IFA_F_NODAD|unix.IFA_F_NOPREFIXROUTE)
	if err := s.conn.Do(rtnl.Message{Type: kind, Flags: flags, Body: body}); err != nil {
		return fmt.Errorf("changing the address %v on %s: %w", a.Addr, s.config.Name, err)
	}
	return nil
}
