package node

import (
	"errors"
	"net/netip"
	"time"

	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/node/internal/kernel"
	"github.com/dtia-routing/dtia/node/internal/session"
	"github.com/dtia-routing/dtia/proto/adminpb"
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
func (n *Node) startKernel(sessions *connector) error {
	config, err := n.config.Kernel.config()
	if n.config.Kernel == nil || err != nil {
		return err
	}
	n.kernel, err = kernel.Start(config, kernel.Source{
		Table: n.Table, Prefixes: n.prefixMap, SessionAddress: n.sessionAddress, LinkFailed: n.interfaceFailed,
		Hellos:   func() (time.Duration, int) { return sessions.helloInterval(), n.timers().HelloMultiplier },
		Problems: n.problems, Log: n.log,
	})
	if err != nil {
		return err
	}
	n.cleanups = append(n.cleanups, n.kernel.Close)
	n.workers.Go(n.feedKernel)
	return nil
}

func (n *Node) prefixMap() *prefixmap.Map {
	if d := n.store.Latest(graphsync.Prefixes); d != nil {
		return d.Prefixes
	}
	return nil
}

func (n *Node) sessionAddress(peer region.ASN) netip.Addr {
	if l := n.liveLink(n.here(peer)); l != nil {
		return l.session.Remote().Addr().Unmap()
	}
	return netip.Addr{}
}

// feedKernel tells the Forwarder of each new table, document and session.
func (n *Node) feedKernel() {
	w := n.events.Watch()
	defer func() { n.events.Remove(w) }()
	documents := n.store.Changed()
	n.kernel.Changed()
	for {
		select {
		case <-n.ctx.Done():
			return
		case <-documents:
			documents = n.store.Changed()
		case <-w.Table:
		case e, open := <-w.Events:
			if !open {
				w = n.events.Watch()
			} else if e.GetKind() != adminpb.EventKind_EVENT_KIND_LINK_UP {
				continue
			}
		}
		n.kernel.Changed()
	}
}

// interfaceFailed fails a link whose interface carries no traffic, whatever its hellos say.
func (n *Node) interfaceFailed(peer region.ASN, why error) {
	n.post(func(lp *loop) {
		if l := lp.links[peer]; l != nil {
			lp.dropSession(l, sessionpb.CloseCode_CLOSE_CODE_HELLO_TIMEOUT, why.Error())
		}
	})
}

// kernelRefusal keeps a session from forming by some other way while the link's interface carries no traffic.
func (n *Node) kernelRefusal(peer region.ASN) *session.End {
	if n.kernel == nil {
		return nil
	}
	if err := n.kernel.LinkError(peer); err != nil {
		return &session.End{Code: sessionpb.CloseCode_CLOSE_CODE_HELD_DOWN, Reason: err.Error()}
	}
	return nil
}

// reloadKernel takes up valid settings.
func (n *Node) reloadKernel(k *Kernel) {
	if config, err := k.config(); n.kernel != nil && err == nil {
		n.kernel.Reconfigure(config.Neighbors)
	}
}
