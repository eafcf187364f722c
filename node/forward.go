package node

import (
	"sync"
	"sync/atomic"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/route/border"
	"github.com/dtia-routing/dtia/internal/route/forward"
	"github.com/dtia-routing/dtia/node/internal/session"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/proto/probepb"
	"github.com/dtia-routing/dtia/region"
)

// liveLink is what forwarding needs of a link that is up. The loop replaces it and never changes it.
type liveLink struct {
	session *session.Session
	sets    border.Sets
}

func (n *Node) liveLink(peer directory.Presence) *liveLink {
	l, _ := n.live.Load(peer)
	live, _ := l.(*liveLink)
	return live
}

// probeQueue is the number of probes that may wait to be forwarded.
const probeQueue = 512

// forwarder passes probes on. It runs beside the loop, on the published table.
type forwarder struct {
	*Node
	queue   chan arrival
	waiting sync.Map // from a probe's id to the chan *probepb.Probe of whoever sent it

	handled, discarded atomic.Uint64
}

type arrival struct {
	probe *probepb.Probe
	from  directory.Presence
}

func newForwarder(n *Node) *forwarder {
	return &forwarder{Node: n, queue: make(chan arrival, probeQueue)}
}

func (f *forwarder) arrived(probe *probepb.Probe, from directory.Presence) {
	select {
	case f.queue <- arrival{probe, from}:
	default:
		f.discarded.Add(1)
	}
}

func (f *forwarder) run() {
	for {
		select {
		case <-f.ctx.Done():
			return
		case a := <-f.queue:
			router, ok := f.router()
			if !ok {
				f.discarded.Add(1)
				continue
			}
			verdict, err := router.Handle(a.probe, a.from)
			if err != nil {
				f.discarded.Add(1)
				f.log.Debug("discarded a probe", "from", a.from.String(), "error", err)
				continue
			}
			f.dispatch(a.probe, verdict)
		}
	}
}

// router returns the node as it is now, if it has a table.
func (f *forwarder) router() (forward.Router, bool) {
	r := forward.Router{Region: f.identity.Region, Table: f.Table(), Live: func(p directory.Presence) bool {
		return f.liveLink(p) != nil
	}}
	r.Borders = f.borderView()
	r.Exits = f.exits()
	return r, r.Table != nil
}

func (f *forwarder) dispatch(p *probepb.Probe, verdict forward.Verdict) {
	f.handled.Add(1)
	if verdict.Done {
		if sender, ok := f.waiting.LoadAndDelete(p.GetId()); ok {
			sender.(chan *probepb.Probe) <- p
		}
	} else if l := f.liveLink(verdict.Next); l != nil {
		l.session.SendProbe(p)
	}
}

// borderView returns nil while the node has no directory.
func (n *Node) borderView() forward.Borders {
	if d := n.directory.Load(); d != nil {
		return borderView{n, d.Directory}
	}
	return nil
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
	return l != nil && l.sets.Holds(to, state)
}

func (v borderView) Map(other string) *region.Graph {
	if signed := v.n.documents.Foreign(other); signed != nil {
		return signed.Graph()
	}
	return nil
}
