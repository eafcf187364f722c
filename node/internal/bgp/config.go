package bgp

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"time"

	"github.com/dtia-routing/dtia/node/internal/bgp/message"
	"github.com/dtia-routing/dtia/region"
)

// NoListener is the Config.Listen of a Speaker that only dials.
const NoListener = "none"

const (
	defaultPort        = 179
	defaultHoldTime    = 90 * time.Second
	defaultMaxPrefixes = 2_000_000
	maxPrefixes        = 100_000_000
	maxNeighbors       = 4096
	maxPassword        = 80 // the limit of Linux
)

// Config is node.BGP, which documents it, and what a Speaker needs from the rest of the node's config.
type Config struct {
	Self      region.ASN
	Listen    string
	RouterID  netip.Addr
	Neighbors []Neighbor
	// HoldDown and MaxHoldDown are node.Timers'.
	HoldDown, MaxHoldDown time.Duration
}

// Neighbor is node.BGPNeighbor, which documents it.
type Neighbor struct {
	ASN          region.ASN
	Address      netip.Addr
	Port         uint16
	LocalAddress netip.Addr
	Password     string
	TTLSecurity  bool
	HoldTime     time.Duration
	MaxPrefixes  int
	Passive      bool
	Families     message.Families
}

// String names the session. It leaves out the password.
func (n Neighbor) String() string { return fmt.Sprintf("%v at %v", n.ASN, n.Address) }

// Complete fills in the defaults and checks the values. It does not look at the host.
func (c Config) Complete() (Config, error) {
	c.Listen = cmp.Or(c.Listen, ":"+strconv.Itoa(defaultPort))
	switch {
	case !validListen(c.Listen):
		return c, fmt.Errorf(`listen is %.60q, and must be like ":179" or "192.0.2.2:179", or %q`, c.Listen, NoListener)
	case c.RouterID.IsValid() && (!c.RouterID.Is4() || c.RouterID.IsUnspecified()):
		return c, fmt.Errorf("router_id is %v, and must be an IPv4 address other than 0.0.0.0", c.RouterID)
	case len(c.Neighbors) > maxNeighbors:
		return c, fmt.Errorf("there are %d neighbours, and the most is %d", len(c.Neighbors), maxNeighbors)
	}
	c.Neighbors = slices.Clone(c.Neighbors)
	for i, n := range c.Neighbors {
		c.Neighbors[i] = n.withDefaults()
		if err := c.checkNeighbor(i); err != nil {
			return c, fmt.Errorf("neighbor %d: %w", i+1, err)
		}
	}
	return c, nil
}

func validListen(address string) bool {
	host, port, errSplit := net.SplitHostPort(address)
	_, errHost := netip.ParseAddr(cmp.Or(host, "::"))
	number, errPort := strconv.ParseUint(port, 10, 16)
	return address == NoListener || errors.Join(errSplit, errHost, errPort) == nil && number > 0
}

func (n Neighbor) withDefaults() Neighbor {
	n.Address, n.LocalAddress = n.Address.Unmap(), n.LocalAddress.Unmap().WithZone("")
	n.Port, n.HoldTime = cmp.Or(n.Port, defaultPort), cmp.Or(n.HoldTime, defaultHoldTime)
	n.MaxPrefixes = cmp.Or(n.MaxPrefixes, defaultMaxPrefixes)
	n.Families = cmp.Or(n.Families, message.Families{true, true})
	return n
}

// checkNeighbor checks one neighbour, and compares it with those before it.
func (c Config) checkNeighbor(i int) error {
	n := c.Neighbors[i]
	switch scoped := n.Address.Is6() && n.Address.IsLinkLocalUnicast(); {
	case n.ASN == 0:
		return errors.New("asn must give its AS number")
	case n.ASN == c.Self:
		return fmt.Errorf("asn is the node's own %v, and a gateway speaks only external BGP", n.ASN)
	case !n.Address.IsValid():
		return fmt.Errorf("address must give the IP address of %v on the link to it", n.ASN)
	case !unicast(n.Address):
		return fmt.Errorf("address is %v, which no neighbour on a link can have", n.Address)
	case scoped && n.Address.Zone() == "":
		return fmt.Errorf(`address is link-local, and so needs its interface, as "%v%%eth0"`, n.Address)
	case !scoped && n.Address.Zone() != "":
		return fmt.Errorf("address is %v, but only a link-local one names its interface", n.Address)
	case n.LocalAddress.IsValid() && (!unicast(n.LocalAddress) || n.LocalAddress.Is4() != n.Address.Is4()):
		return fmt.Errorf("local_address is %v, from which %v cannot be reached", n.LocalAddress, n.Address)
	case len(n.Password) > maxPassword:
		return fmt.Errorf("password has %d bytes, and the most is %d", len(n.Password), maxPassword)
	case n.HoldTime < message.MinHoldTime || n.HoldTime > message.MaxHoldTime || n.HoldTime%time.Second != 0:
		return fmt.Errorf(`hold_time is %v, and must be whole seconds from "3s" to "65535s"`, n.HoldTime)
	case n.MaxPrefixes < 0 || n.MaxPrefixes > maxPrefixes:
		return fmt.Errorf("max_prefixes is %d, and must be from 1 to %d", n.MaxPrefixes, maxPrefixes)
	case n.Passive && c.Listen == NoListener:
		return fmt.Errorf("it is passive and listen is %q, so no session could start", NoListener)
	}
	for j, earlier := range c.Neighbors[:i] {
		if earlier.Address == n.Address {
			return fmt.Errorf("neighbor %d has the address %v too", j+1, n.Address)
		}
		if earlier.Address.WithZone("") == n.Address.WithZone("") && earlier.Password != n.Password {
			return fmt.Errorf("neighbor %d has the address %v on another interface, and so needs the same password",
				j+1, n.Address.WithZone(""))
		}
	}
	return nil
}

func unicast(a netip.Addr) bool { return a.IsGlobalUnicast() || a.IsLinkLocalUnicast() }
