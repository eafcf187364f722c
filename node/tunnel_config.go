package node

import (
	"cmp"
	"fmt"
	"io"
	"net/netip"
	"reflect"

	"github.com/dtia-routing/dtia/internal/route/dataplane"
	"github.com/dtia-routing/dtia/node/internal/tunnel/device"
)

// Tunnel has a node carry the IP traffic for the prefix map itself, through a
// TUN device of Linux. A zero field has its default.
type Tunnel struct {
	// Name is that of the device. It defaults to dtia0.
	Name string `toml:"name,omitempty"`
	// MTU is that of the device, from 1,280 to 9,000. It defaults to 1,340.
	MTU int `toml:"mtu,omitempty"`
	// Routes lists prefixes that go to the device besides the map's, such as 0.0.0.0/0.
	Routes []netip.Prefix `toml:"routes,omitempty"`
	// LinkStoreMiB and NodeStoreMiB bound the packets that are kept for replay, for
	// each link and for all of them. They default to 16 and 128.
	LinkStoreMiB int `toml:"link_store_mib,omitempty"`
	NodeStoreMiB int `toml:"node_store_mib,omitempty"`

	// Protocol marks the node's routes and rules. The node deletes any with
	// this number that it does not need. It defaults to 179.
	Protocol uint8 `toml:"protocol,omitempty"`
	// Table is the first of the node's three routing tables, and RulePriority the
	// first of the four priorities of its rules. Both default to 4179.
	Table        uint32 `toml:"table,omitempty"`
	RulePriority uint32 `toml:"rule_priority,omitempty"`
	// Mark is the firewall mark that keeps the node's own packets out of the device. It defaults to 4179.
	Mark uint32 `toml:"mark,omitempty"`

	// Device, if set, takes the place of the TUN device on any system, and the host is
	// left as it is. Each Read and Write is one IP packet. The node closes it.
	Device io.ReadWriteCloser `toml:"-"`
}

const maxStoreMiB = 1 << 16

func (t *Tunnel) device() (device.Config, error) {
	return device.Config{
		Name: t.Name, MTU: t.MTU, Extra: t.Routes,
		Protocol: t.Protocol, Table: t.Table, RulePriority: t.RulePriority, Mark: t.Mark,
	}.Complete()
}

// stores returns the bounds of the replay stores in bytes.
func (t *Tunnel) stores() (link, node int) {
	link = cmp.Or(t.LinkStoreMiB<<20, dataplane.DefaultLinkStore)
	return link, cmp.Or(t.NodeStoreMiB<<20, max(link, dataplane.DefaultNodeStore))
}

// Check returns what is wrong with the settings. It does not look at the host.
func (t *Tunnel) Check() error {
	if t == nil {
		return nil
	}
	if min(t.LinkStoreMiB, t.NodeStoreMiB) < 0 || max(t.LinkStoreMiB, t.NodeStoreMiB) > maxStoreMiB {
		return fmt.Errorf("link_store_mib and node_store_mib must be from 1 to %d", maxStoreMiB)
	}
	_, err := t.device()
	return err
}

// supported returns an error if the system cannot do what t asks.
func (t *Tunnel) supported() error {
	if t == nil || t.Device != nil {
		return nil
	}
	return device.Supported()
}

// sameDevice reports whether two valid settings differ in their routes at most.
func (t *Tunnel) sameDevice(o *Tunnel) bool {
	if t == nil || o == nil {
		return t == o
	}
	a, _ := t.device()
	b, _ := o.device()
	a.Extra, b.Extra = nil, nil
	linkA, nodeA := t.stores()
	linkB, nodeB := o.stores()
	return reflect.DeepEqual(a, b) && linkA == linkB && nodeA == nodeB
}
