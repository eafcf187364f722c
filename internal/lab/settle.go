package lab

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"time"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/route/routeview"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// Observer is the part of a node's admin API by which a Settler sees it.
type Observer interface {
	Neighbors(context.Context, *adminpb.NeighborsRequest) (*adminpb.NeighborsResponse, error)
}

// Settler waits for live nodes to come to rest, judging by what they say of
// their sessions. The zero value is ready.
type Settler struct {
	// disturbed holds the links, and as links to 0 the nodes, that were tampered
	// with since the last rest. Their sessions may be about to time out.
	disturbed map[region.Link]bool
}

// Disturb notes a fault on the link between two ASes, or with b 0 on all of a's.
func (s *Settler) Disturb(a, b region.ASN) {
	if s.disturbed == nil {
		s.disturbed = map[region.Link]bool{}
	}
	s.disturbed[region.NewLink(a, b)] = true
}

// end is one end of a link.
type end struct{ at, peer directory.Presence }

// expectation is the true state that the nodes must come to agree with.
type expectation struct {
	world *scenario.World
	works scenario.Works
	// directory says that there is one, published in step with the graph.
	directory bool
}

// sweep is what all nodes said, one after another.
type sweep struct {
	nodes map[directory.Presence]*adminpb.NeighborsResponse
	ends  map[end]*adminpb.Neighbor
}

// Wait returns once every node agrees with the world and no control packet is
// in flight. It takes two sweeps with equal counters to know that, since one
// sweep is not one moment.
func (s *Settler) Wait(
	ctx context.Context, nodes map[region.ASN]Observer, w *scenario.World, limit time.Duration,
) error {
	observers := map[directory.Presence]Observer{}
	for a, node := range nodes {
		observers[directory.Presence{AS: a}] = node
	}
	return s.wait(ctx, observers, oneRegion(w), limit)
}

func oneRegion(w *scenario.World) expectation {
	works := func(a, b directory.Presence) bool { return w.Works(region.NewLink(a.AS, b.AS)) }
	return expectation{world: w, works: works}
}

func (s *Settler) wait(
	ctx context.Context, nodes map[directory.Presence]Observer, want expectation, limit time.Duration,
) error {
	deadline := time.Now().Add(limit)
	var first, last *sweep
	for {
		began := time.Now()
		now, err := takeSweep(ctx, nodes)
		if err != nil {
			return err
		}
		if first == nil {
			first = now
		}
		obstacle := now.obstacle(want)
		if obstacle == "" {
			obstacle = s.awaitsHello(first, now)
		}
		switch {
		case obstacle == "" && last != nil && last.same(now):
			s.disturbed = nil
			return nil
		case time.Now().After(deadline):
			return fmt.Errorf("%w within %v: %s",
				scenario.ErrUnsettled, limit, cmp.Or(obstacle, "control packets keep flowing"))
		case obstacle == "":
			last = now
		default:
			last = nil
			// Looking must leave the nodes most of the time.
			if err := quicnet.Sleep(ctx, max(2*time.Millisecond, 4*time.Since(began))); err != nil {
				return err
			}
		}
	}
}

func takeSweep(ctx context.Context, nodes map[directory.Presence]Observer) (*sweep, error) {
	s := &sweep{map[directory.Presence]*adminpb.NeighborsResponse{}, map[end]*adminpb.Neighbor{}}
	for a, node := range nodes {
		res, err := node.Neighbors(ctx, &adminpb.NeighborsRequest{})
		if err != nil {
			return nil, fmt.Errorf("asking %v: %w", a, err)
		}
		s.nodes[a] = res
		for _, n := range res.GetNeighbors() {
			if n.GetState() != adminpb.LinkState_LINK_STATE_PASSIVE {
				peer := directory.Presence{AS: region.ASN(n.GetAsn()), Region: cmp.Or(n.GetRegion(), a.Region)}
				s.ends[end{a, peer}] = n
			}
		}
	}
	return s, nil
}

// obstacle returns one reason why the nodes are not at rest, or "".
func (s *sweep) obstacle(want expectation) string {
	latest := want.world.Graph().Header().Sequence
	for a, node := range s.nodes {
		switch {
		case !want.world.DistributorUp():
		case node.GetGraph().GetSequence() < latest:
			return fmt.Sprintf("%v holds graph %d, not %d", a, node.GetGraph().GetSequence(), latest)
		case want.directory && node.GetDirectorySequence() < latest:
			return fmt.Sprintf("%v holds directory %d, not %d", a, node.GetDirectorySequence(), latest)
		}
	}
	for e, here := range s.ends {
		state, there := here.GetState(), s.ends[end{e.peer, e.at}]
		works := want.works(e.at, e.peer)
		switch {
		case state == adminpb.LinkState_LINK_STATE_STARTING,
			works != (state == adminpb.LinkState_LINK_STATE_UP),
			!works && here.GetSession() != nil:
			return fmt.Sprintf("%v has its link to %v as %s (%s)",
				e.at, e.peer, routeview.EnumName(state), cmp.Or(here.GetReason(), "it has noticed no fault"))
		case !works, len(here.GetBgp()) > 0:
		case e.at.Region == e.peer.Region && !sameDocuments(s.nodes[e.at], s.nodes[e.peer]):
			return fmt.Sprintf("%v and %v hold different graphs", e.at, e.peer)
		case here.GetSession().GetId() != there.GetSession().GetId():
			return fmt.Sprintf("%v and %v are not in the same session", e.at, e.peer)
		case here.GetSession().GetFramesSent() != there.GetSession().GetFramesApplied():
			return fmt.Sprintf("control packets are in flight from %v to %v", e.at, e.peer)
		}
	}
	return ""
}

// awaitsHello names a disturbed session that has not yet shown, by fresh hellos, that it survived.
func (s *Settler) awaitsHello(first, now *sweep) string {
	for e, n := range now.ends {
		before, session := first.ends[e].GetSession(), n.GetSession()
		disturbed := s.disturbed[region.NewLink(e.at.AS, e.peer.AS)] || s.disturbed[region.NewLink(e.at.AS, 0)] ||
			s.disturbed[region.NewLink(e.peer.AS, 0)]
		if disturbed && session != nil && session.GetId() == before.GetId() &&
			session.GetHellosReceived() < before.GetHellosReceived()+2 {
			return fmt.Sprintf("%v has had no fresh hello from %v", e.at, e.peer)
		}
	}
	return ""
}

func sameDocuments(a, b *adminpb.NeighborsResponse) bool {
	return a.GetGraph().GetHash() == b.GetGraph().GetHash() && a.GetDirectorySequence() == b.GetDirectorySequence()
}

func (s *sweep) same(o *sweep) bool {
	return maps.EqualFunc(s.nodes, o.nodes, sameDocuments) &&
		maps.EqualFunc(s.ends, o.ends, func(a, b *adminpb.Neighbor) bool {
			x, y := a.GetSession(), b.GetSession()
			return x.GetId() == y.GetId() && x.GetFramesSent() == y.GetFramesSent() &&
				x.GetFramesApplied() == y.GetFramesApplied()
		})
}
