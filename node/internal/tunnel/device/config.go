// Package device is the host's side of a node's tunnel: TUN devices, and the routes and rules that lead to them.
//
// With P for the rule priority and T for the table, a packet meets these rules:
//
//	P    from a gateway's interface: table T+1 (state down) or T+2 (peered), which lead to that state's device
//	P    the node's own packets, and answers from a management address: go to P+3
//	P+1  the main table without its default route, by fib.Precedence
//	P+2  table T, which leads the prefix map and the extra prefixes to the device
//	P+3  nothing; the host's later rules follow
//
// Each of the three tables throws the node's own prefixes on to the next rule.
package device

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"strings"

	"github.com/dtia-routing/dtia/internal/route/dataplane"
	"github.com/dtia-routing/dtia/node/internal/fib"
	"github.com/dtia-routing/dtia/pathset"
)

const (
	// Headroom is the least offset of a Write. The kernel's offload header goes there.
	Headroom = 10
	// BatchSize is the most packets that one Read returns.
	BatchSize = 128

	// IPv6 allows no less, and a TUN device takes no more.
	minMTU, maxMTU         = 1280, dataplane.MaxMTU
	maxExtra               = 10_000
	tables, rulePriorities = 3, 4
)

// ErrNoDevice is the error of a Write while the device is being made again. The packets are lost.
var ErrNoDevice = errors.New("the TUN device is gone")

// ErrFamily is the error of an Exit for a packet whose IP version is not that of the next hop.
var ErrFamily = errors.New("the packet is not of the next hop's IP version")

// Config is a Device's settings. A zero field has its default.
type Config struct {
	// Name defaults to dtia0. A gateway's further devices add "d" (down) and "p" (peered) to it.
	Name string
	// MTU defaults to 1,340.
	MTU int
	// Protocol marks the routes and rules, and defaults to 179. Table is the first of three
	// routing tables and RulePriority the first of four priorities. Both default to 4179.
	Protocol            uint8
	Table, RulePriority uint32
	// Mark is the firewall mark of packets that must stay out of the device. It defaults to 4179.
	Mark uint32
	// Port is the node's UDP port, or 0. The kernel checks an incoming packet's reverse path without
	// the mark, so a strict rp_filter needs this to let in a neighbour whose endpoint lies within the map.
	Port uint16
	// Extra lists prefixes that go to the device besides the map's, such as 0.0.0.0/0.
	Extra []netip.Prefix
}

// Complete fills in the defaults and checks the values.
func (c Config) Complete() (Config, error) {
	numbers, err := fib.Numbers{Protocol: c.Protocol, Table: c.Table, RulePriority: c.RulePriority}.
		Complete(tables, rulePriorities)
	c.Protocol, c.Table, c.RulePriority = numbers.Protocol, numbers.Table, numbers.RulePriority
	c.Name, c.MTU, c.Mark = cmp.Or(c.Name, "dtia0"), cmp.Or(c.MTU, 1340), cmp.Or(c.Mark, 4179)
	switch {
	case err != nil:
		return c, err
	case !fib.ValidInterface(c.Name) || len(c.Name) == fib.MaxInterfaceName || strings.Contains(c.Name, "%"):
		return c, fmt.Errorf("the device's name is %.40q, and must be an interface's "+
			"of at most %d bytes, such as dtia0", c.Name, fib.MaxInterfaceName-1)
	case c.MTU < minMTU || c.MTU > maxMTU:
		return c, fmt.Errorf("mtu is %d, and must be from %d to %d", c.MTU, minMTU, maxMTU)
	}
	return c, checkExtra(c.Extra)
}

func checkExtra(prefixes []netip.Prefix) error {
	if len(prefixes) > maxExtra {
		return fmt.Errorf("there are %d extra prefixes, and the most is %d", len(prefixes), maxExtra)
	}
	for _, p := range prefixes {
		if !p.IsValid() || p.Addr().Is4In6() {
			return fmt.Errorf("the extra prefix %v is no IPv4 or IPv6 prefix", p)
		} else if p != p.Masked() {
			return fmt.Errorf("the extra prefix %v has host bits set; write %v", p, p.Masked())
		}
	}
	return nil
}

// arrivalStates gives the state of each device's packets. A device's place here is its table's offset.
var arrivalStates = [tables]pathset.State{pathset.Up, pathset.Down, pathset.Peered}

// deviceName returns the name of the device at a place in arrivalStates.
func (c Config) deviceName(i int) string { return c.Name + [tables]string{"", "d", "p"}[i] }

func (c Config) checkArrivals(arrivals map[string]pathset.State) error {
	for name, state := range arrivals {
		if !fib.ValidInterface(name) || name == c.Name || name == c.deviceName(1) || name == c.deviceName(2) {
			return fmt.Errorf("%.40q cannot be the interface to a BGP neighbour", name)
		} else if state != pathset.Down && state != pathset.Peered {
			return fmt.Errorf("traffic from %s must arrive in state down or peered, not %v", name, state)
		}
	}
	return nil
}

// Status is what a Device has done.
type Status struct {
	// InSync says that the kernel holds the devices, routes and rules of the latest settings.
	InSync bool
	fib.Counts
}
