package node

import (
	"context"
	"errors"
	"fmt"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/web"
	"github.com/dtia-routing/dtia/internal/web/timeline"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// lookingGlass is the web.Source of a single node: the region as that node knows it.
type lookingGlass struct {
	n        *Node
	timeline timeline.Timeline
}

func (n *Node) serveLookingGlass() error {
	if n.config.LookingGlass == "" {
		return nil
	}
	server, err := web.Listen(n.config.LookingGlass)
	if err != nil {
		return fmt.Errorf("looking_glass: %w", err)
	}
	glass := &lookingGlass{n: n, timeline: timeline.Timeline{OneNode: true}}
	n.events.Observe(glass.timeline.Note)
	server.Show(n.ctx, glass)
	n.onClose(server.Close)
	n.log.Info("serving the looking glass", "url", server.URL())
	return nil
}

func (g *lookingGlass) Timeline() *timeline.Timeline { return &g.timeline }

func (g *lookingGlass) State(ctx context.Context) (web.State, error) {
	s, err := ask(ctx, g.n, (*loop).picture)
	if err == nil && s.Graph == nil {
		err = errors.New("the node has no graph that holds its AS yet")
	}
	return s, err
}

// picture runs in the loop, so that it includes the effects of each event in the timeline.
func (lp *loop) picture() web.State {
	table := lp.Table()
	if table == nil {
		return web.State{}
	}
	s := web.State{Graph: table.Graph(), Self: lp.config.ASN, Faults: map[region.Link]web.Fault{}}
	for c := range lp.claims.all() {
		s.Faults[c.link] = web.Down
	}
	s.BGP, s.Borders = map[region.ASN]bool{}, map[web.Border]web.Fault{}
	if d := lp.directory.Load(); d != nil {
		s.Directory = d.Directory
	}
	for _, neighbor := range lp.neighbors() {
		peer, fault := region.ASN(neighbor.GetAsn()), faultOf(neighbor.GetState())
		if far := (directory.Presence{AS: peer, Region: neighbor.GetRegion()}); far.Region != "" {
			s.Borders[web.NewBorder(lp.here(s.Self), far)] = fault
			continue
		}
		// A neighbour that has a node counts as DTIA, even if it still has a BGP session too.
		s.BGP[peer] = lp.bgp.links[peer] != nil && lp.links[peer] == nil
		if fault == web.Drained || fault != "" && s.BGP[peer] {
			s.Faults[region.NewLink(s.Self, peer)] = fault
		}
	}
	return s
}

func faultOf(state adminpb.LinkState) web.Fault {
	switch state {
	case adminpb.LinkState_LINK_STATE_DRAINED:
		return web.Drained
	case adminpb.LinkState_LINK_STATE_DOWN, adminpb.LinkState_LINK_STATE_HELD_DOWN:
		return web.Down
	}
	return ""
}

func (g *lookingGlass) Routes(ctx context.Context, from, to region.ASN) (*adminpb.RoutesResponse, error) {
	if self := g.n.config.ASN; from != self {
		return nil, fmt.Errorf("this looking glass has the routes of %v only", self)
	}
	return g.n.Admin().Routes(ctx, &adminpb.RoutesRequest{To: uint32(to)})
}
