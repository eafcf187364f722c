package node

import (
	"errors"
	"net/netip"

	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/node/internal/kernel"
	"github.com/dtia-routing/dtia/proto/sessionpb"
	"github.com/dtia-routing/dtia/region"
)

// Kernel has a node install routes for the prefix map in Linux. A zero field has its default.
type Kernel struct {
	// Protocol marks the node's routes, rules and nexthops. The node deletes
	// any with this number that it does not need. It defaults to 179.
	Protocol uint8 `toml:"protocol,omitempty"`
	// Table is the first of the node's four routing tables. It defaults to 4179.
	Table uint32 `toml:"table,omitempty"`
	// RulePriority is the first of the three priorities of its rules. It defaults to 4179.
	RulePriority uint32 `toml:"rule_priority,omitempty"`
	// Neighbors lists those that IP traffic may go to.
	Neighbors []KernelNeighbor `toml:"neighbor,omitempty"`
}

// KernelNeighbor says how IP packets reach a neighbour.
type KernelNeighbor struct {
	ASN region.ASN `toml:"asn"`
	// Interface leads to the neighbour, and its traffic comes in there.
	Interface string `toml:"interface"`
	// IPv4 and IPv6 are the neighbour's addresses on that interface. One of them may be left out.
	IPv4 netip.Addr `toml:"ipv4,omitempty"`
	IPv6 netip.Addr `toml:"ipv6,omitempty"`
}

// config returns the checked settings with their defaults, or for nil the zero Config.
func (k *Kernel) config() (kernel.Config, error) {
	if k == nil {
		return kernel.Config{}, nil
	}
	c := kernel.Config{Protocol: k.Protocol, Table: k.Table, RulePriority: k.RulePriority}
	for _, neighbor := range k.Neighbors {
		c.Neighbors = append(c.Neighbors, kernel.Neighbor(neighbor))
	}
	return c.Complete()
}

// Check returns what is wrong with the settings. It does not look at the host.
func (k *Kernel) Check() error {
	_, err := k.config()
	return err
}

// supported returns an error if the system cannot do what k asks.
func (k *Kernel) supported() error {
	if k == nil {
		return nil
	}
	return kernel.Supported()
}

// sameNumbers reports whether two valid settings differ in their neighbours at most.
func (k *Kernel) sameNumbers(o *Kernel) bool {
	a, errA := k.config()
	b, errB := o.config()
	return errors.Join(errA, errB) == nil && a.Protocol == b.Protocol &&
		a.Table == b.Table && a.RulePriority == b.RulePriority
}

// startKernel runs before the loop does, which then has the Forwarder to ask.
func (n *Node) startKernel() error {
	config, err := n.config.Kernel.config()
	if n.config.Kernel == nil || err != nil {
		return err
	}
	n.kernel, err = kernel.Start(config, kernel.Source{
		Table: n.Table, Prefixes: n.kernelPrefixes, CarrierLost: n.carrierLost, Log: n.log,
	})
	if err != nil {
		return err
	}
	n.cleanups = append(n.cleanups, n.kernel.Close)
	n.workers.Go(n.feedKernel)
	return nil
}

func (n *Node) kernelPrefixes() *prefixmap.Map {
	if d := n.store.Latest(graphsync.Prefixes); d != nil {
		return d.Prefixes
	}
	return nil
}

// feedKernel tells the Forwarder of each new table and document.
func (n *Node) feedKernel() {
	w := n.events.WatchTable()
	defer n.events.Remove(w)
	for {
		documents := n.store.Changed()
		n.kernel.Changed()
		select {
		case <-n.ctx.Done():
			return
		case <-documents:
		case <-w.Table:
		}
	}
}

const noCarrierReason = "the interface is down or has no carrier"

// carrierLost fails a link without waiting for its hellos to be missed.
func (n *Node) carrierLost(peer region.ASN) {
	n.post(func(lp *loop) {
		if l := lp.links[peer]; l != nil {
			lp.dropSession(l, sessionpb.CloseCode_CLOSE_CODE_HELLO_TIMEOUT, noCarrierReason)
		}
	})
}

// noCarrier keeps a session from forming by some other way while the link itself is dead.
func (n *Node) noCarrier(peer region.ASN) bool { return n.kernel != nil && n.kernel.NoCarrier(peer) }

// reloadKernel takes up valid settings.
func (n *Node) reloadKernel(k *Kernel) {
	if config, err := k.config(); n.kernel != nil && err == nil {
		n.kernel.Reconfigure(config.Neighbors)
	}
}
