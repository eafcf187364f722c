package node

import (
	"fmt"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/health"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// version returns that of the installed graph, or the zero Version.
func (n *Node) version() region.Version {
	if signed := n.signed.Load(); signed != nil {
		return signed.Version()
	}
	return region.Version{}
}

// installDocuments takes up the latest documents in the store.
func (lp *loop) installDocuments() {
	if d := lp.store.Latest(graphsync.Graph); d != nil {
		lp.install(d.Graph)
	}
	if d := lp.store.Latest(graphsync.Directory); d != lp.directory.Load() {
		lp.installDirectory(d)
	}
	lp.problems.Raise(health.Problem{Kind: problemGraph, Text: lp.graphWarning()})
}

// install switches to a verified graph. Sessions on links that it keeps go on.
func (lp *loop) install(signed *region.Signed) {
	if signed.Version().Compare(lp.version()) <= 0 {
		return
	}
	g, self := signed.Graph(), lp.config.ASN
	var err error
	if lp.machine == nil {
		lp.machine, err = flood.New(g, self)
	} else {
		err = lp.machine.SetGraph(g)
	}
	if err != nil {
		lp.log.Error("cannot use the graph", "sequence", signed.Version().Sequence, "error", err)
		return
	}
	lp.signed.Store(signed)
	active := map[region.ASN]bool{}
	for peer := range lp.machine.Neighbors() {
		active[peer] = true
	}
	lp.linkCount.Store(int64(len(active)))
	for peer, l := range lp.links {
		if !active[peer] {
			lp.removeLink(l)
		}
	}
	for peer := range active {
		if lp.links[peer] == nil {
			lp.addLink(peer)
		}
	}
	info := graphInfo(signed)
	lp.events.Emit(&adminpb.Event{
		Kind: adminpb.EventKind_EVENT_KIND_GRAPH, Graph: info,
		Text: fmt.Sprintf("installed graph %d: %d ASes, %d links, %d active neighbours",
			info.GetSequence(), info.GetAses(), info.GetLinks(), len(active)),
	})
}

// graphWarning says why the installed graph leaves the node with nothing to do, if it does.
func (n *Node) graphWarning() string {
	switch signed, self := n.signed.Load(), n.config.ASN; {
	case signed == nil:
		return "the node has no graph yet: publish one to its distributors, or name a signed file under documents in " +
			"its config"
	case !signed.Graph().Has(self):
		return fmt.Sprintf("graph %d does not hold %v", signed.Version().Sequence, self)
	case signed.Graph().Header().Endpoints[self] == "":
		return fmt.Sprintf("graph %d has no endpoint for %v, so no neighbour can have a session with it: "+
			"publish the graph with endpoints", signed.Version().Sequence, self)
	}
	return ""
}

func graphInfo(signed *region.Signed) *adminpb.GraphInfo {
	if signed == nil {
		return nil
	}
	v, g := signed.Version(), signed.Graph()
	return &adminpb.GraphInfo{
		Sequence: v.Sequence, Hash: fmt.Sprintf("%x", v.Hash), Ases: uint32(g.Len()), Links: uint32(g.NumLinks()),
	}
}

// endpoint returns the address that the installed graph or directory gives for a node, or "".
func (n *Node) endpoint(p directory.Presence) string {
	if d := n.directory.Load(); d != nil && n.isForeign(p) {
		return d.Directory.Endpoint(p)
	}
	if signed := n.signed.Load(); signed != nil && !n.isForeign(p) {
		return signed.Graph().Header().Endpoints[p.AS]
	}
	return ""
}
