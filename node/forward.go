package node

import (
	"sync"
	"sync/atomic"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/route/forward"
	"github.com/dtia-routing/dtia/node/internal/session"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/proto/probepb"
	"github.com/dtia-routing/dtia/region"
)

// liveLink is what forwarding needs of a link that is up. The loop replaces it and never changes it.
type liveLink struct {
	session *session.Session
	sets    reachSets
}

func (n *Node) liveLink(peer directory.Presence) *liveLink {
	l, _ := n.live.Load(peer)
	live, _ := l.(*liveLink)
	return live
}

// probeQueue is the number of probes that may wait to be forwarded.
const probeQueue = 512

// probes is the node's forwarding plane. It runs beside the loop, on the published table.
type probes struct {
	queue   chan arrival
	waiting sync.Map // from a probe's id to the chan *probepb.Probe of whoever sent it
	maps    sync.Map // from another region's name to its *region.Signed graph

	handled, discarded atomic.Uint64
}

type arrival struct {
	probe *probepb.Probe
	from  directory.Presence
}

func (p *probes) init() { p.queue = make(chan arrival, probeQueue) }

func (p *probes) arrived(probe *probepb.Probe, from directory.Presence) {
	select {
	case p.queue <- arrival{probe, from}:
	default:
		p.discarded.Add(1)
	}
}

func (n *Node) forwardProbes() {
	for {
		select {
		case <-n.ctx.Done():
			return
		case a := <-n.probes.queue:
			router, ok := n.router()
			if !ok {
				n.probes.discarded.Add(1)
				continue
			}
			verdict, err := router.Handle(a.probe, a.from)
			if err != nil {
				n.probes.discarded.Add(1)
				n.log.Debug("discarded a probe", "from", a.from.String(), "error", err)
				continue
			}
			n.dispatch(a.probe, verdict)
		}
	}
}

// router returns the node as it is now, if it has a table.
func (n *Node) router() (forward.Router, bool) {
	r := forward.Router{Region: n.identity.Region, Table: n.Table(), Live: func(p directory.Presence) bool {
		return n.liveLink(p) != nil
	}}
	if d := n.directory.Load(); d != nil {
		r.Borders = borderView{n, d.Directory}
	}
	return r, r.Table != nil
}

func (n *Node) dispatch(p *probepb.Probe, verdict forward.Verdict) {
	n.probes.handled.Add(1)
	if verdict.Done {
		if sender, ok := n.probes.waiting.LoadAndDelete(p.GetId()); ok {
			sender.(chan *probepb.Probe) <- p
		}
	} else if l := n.liveLink(verdict.Next); l != nil {
		l.session.SendProbe(p)
	}
}

// borderView implements forward.Borders.
type borderView struct {
	n *Node
	*directory.Directory
}

func (v borderView) Link(to directory.Presence) (region.Rel, bool) {
	return v.Border(v.n.here(v.n.config.ASN), to)
}

func (v borderView) Offers(other string, to region.ASN, state pathset.State) bool {
	l := v.n.liveLink(directory.Presence{AS: v.n.config.ASN, Region: other})
	return l != nil && l.sets.holds(to, state)
}

func (v borderView) Map(other string) *region.Graph {
	if signed, ok := v.n.probes.maps.Load(other); ok {
		return signed.(*region.Signed).Graph()
	}
	return nil
}
