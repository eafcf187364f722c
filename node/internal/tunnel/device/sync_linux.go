package device

import (
	"errors"
	"maps"
	"net/netip"
	"slices"

	"github.com/dtia-routing/dtia/internal/health"
	"github.com/dtia-routing/dtia/internal/transport/hostcheck"
	"github.com/dtia-routing/dtia/internal/transport/rtnl"
	"github.com/dtia-routing/dtia/node/internal/fib"
	"github.com/dtia-routing/dtia/region"
)

// syncer brings the kernel in step with the settings. It belongs to one goroutine, but for owns and the queues.
type syncer struct {
	config Config
	self   region.ASN
	table  *fib.Table
	conn   *rtnl.Conn
	links  [tables]link

	settings *settings
	// families says which IP versions the main device has.
	families [fib.Families]bool
	// routed is what the routes were last set for.
	routed routeInputs
	// These say in which families the node has prefixes, and others have.
	hasOwn, hasForeign [fib.Families]bool
	sources            [fib.Families]netip.Addr
	// copies holds the source addresses that the node has put on the main device.
	copies   [fib.Families]address
	problems []health.Problem
}

func newSyncer(config Config, self region.ASN, failed func()) (s *syncer, err error) {
	s = &syncer{config: config, self: self}
	if s.table, err = fib.Open(config.Protocol); err != nil {
		return nil, err
	}
	if s.conn, err = rtnl.Open(0); err != nil {
		return nil, errors.Join(err, s.table.Close())
	}
	for i := range s.links {
		l := &s.links[i]
		l.name, l.failed = config.deviceName(i), failed
		l.attach(nil, false)
	}
	// The device comes first, since its errors say best what the host lacks.
	if _, err = s.links[0].ensure(s.conn, fib.Interface{}, config.MTU); err == nil {
		err = s.table.Clear()
	}
	if err != nil {
		s.links[0].remove()
		return nil, errors.Join(err, s.table.Close(), s.conn.Close())
	}
	return s, nil
}

// owns reports whether an interface is one of the devices.
func (s *syncer) owns(index uint32) bool {
	for i := range s.links {
		if s.links[i].index.Load() == index {
			return true
		}
	}
	return false
}

// isOwn reports whether the longest prefix of an address is the node's.
func (s *syncer) isOwn(a netip.Addr) bool {
	_, origins, _ := s.settings.prefixes.Lookup(a)
	return slices.Contains(origins, s.self)
}

func (s *syncer) inUse(i int) bool {
	return i == 0 || slices.Contains(slices.Collect(maps.Values(s.settings.arrivals)), arrivalStates[i])
}

func (s *syncer) sync(wanted *settings, change fib.Change, pause func() error) error {
	if wanted != s.settings {
		change |= fib.Host
	}
	s.settings = wanted
	repaired, err := s.ensureLinks()
	if err != nil {
		return err
	}
	if repaired {
		change = fib.Anything
	}
	if change&^fib.Links == 0 {
		return nil
	}
	disabled, exists := hostcheck.Sysctl("ipv6/conf", s.config.Name, "disable_ipv6")
	s.families = [fib.Families]bool{true, exists && disabled == 0}
	addresses, err := listAddresses(s.conn)
	if err != nil {
		return err
	}
	host, err := s.table.HostRoutes()
	if err != nil {
		return err
	}
	// A rule must not lead to a table that is still empty.
	err = errors.Join(s.setSources(addresses), s.setRoutes(pause))
	hidden, rulesErr := s.setRules(host, addresses)
	err = errors.Join(err, rulesErr, s.table.Flush())
	if change&fib.Installed != 0 {
		err = errors.Join(err, s.table.Reconcile(pause))
	}
	for i := range s.links {
		if !s.inUse(i) {
			s.links[i].remove()
		}
	}
	s.problems = slices.Concat(hidden, s.checkHost(host))
	return err
}

func (s *syncer) ensureLinks() (changed bool, err error) {
	interfaces, err := fib.Interfaces(s.conn)
	if err != nil {
		return false, err
	}
	for i := range s.links {
		if l := &s.links[i]; s.inUse(i) {
			did, err := l.ensure(s.conn, interfaces[l.name], s.config.MTU)
			if err != nil {
				return true, err
			}
			changed = changed || did
		}
	}
	return changed, nil
}

// close deletes the devices first. Their routes go with them, far faster than one by one.
func (s *syncer) close() error {
	for i := range s.links {
		s.links[i].attach(nil, true)
	}
	return errors.Join(s.table.Clear(), s.table.Close(), s.conn.Close())
}
