package node

import (
	"cmp"
	"context"
	"slices"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

func (a admin) Status(ctx context.Context, _ *adminpb.StatusRequest) (*adminpb.StatusResponse, error) {
	status, err := ask(ctx, a.n, a.n.status)
	if err == nil {
		status.Reachable = reachable(a.n.Table())
	}
	return status, unavailable(err)
}

func (a admin) Neighbors(ctx context.Context, _ *adminpb.NeighborsRequest) (*adminpb.NeighborsResponse, error) {
	res, err := ask(ctx, a.n, func() *adminpb.NeighborsResponse {
		return &adminpb.NeighborsResponse{
			Neighbors: a.n.neighbors(), Graph: graphInfo(a.n.signed.Load()),
			DirectorySequence: graphsync.VersionOf(a.n.directory.Load()).Sequence,
		}
	})
	return res, unavailable(err)
}

func (a admin) Failures(ctx context.Context, _ *adminpb.FailuresRequest) (*adminpb.FailuresResponse, error) {
	failures, err := ask(ctx, a.n, a.n.failures)
	return &adminpb.FailuresResponse{Failures: failures}, unavailable(err)
}

// reachable takes time in a large graph, so it runs outside the loop.
func reachable(table *pathset.Table) uint32 {
	if table == nil {
		return 0
	}
	return uint32(table.Reachable(pathset.Query{}))
}

// status returns all but the count of reachable ASes.
func (n *Node) status() *adminpb.StatusResponse {
	distributor, _ := n.distributor()
	s := &adminpb.StatusResponse{
		Asn:               uint32(n.config.ASN),
		Region:            n.identity.Region,
		Listen:            n.Addr().String(),
		Started:           timestamppb.New(n.started),
		Graph:             graphInfo(n.signed.Load()),
		Distributor:       distributor,
		PacketsSent:       n.counters.sent.total(),
		PacketsReceived:   n.counters.received.total(),
		Drained:           n.drain.Node,
		CertificateExpiry: timestamppb.New(n.identity.Expiry()),
		Warnings:          n.warnings(),
	}
	if table := n.Table(); table != nil {
		self, _ := table.Graph().Index(n.config.ASN)
		s.Links = uint32(table.Graph().Degree(self))
		s.LinksUp = s.Links
	}
	for _, l := range n.links {
		if l.state != flood.Up {
			s.LinksUp--
		}
	}
	if d := n.shelf.Latest(graphsync.Prefixes); d != nil {
		s.Prefixes = uint32(d.Prefixes.Len())
	}
	failed := map[region.Link]bool{}
	for c := range n.claims.all() {
		failed[c.link] = true
	}
	s.KnownFailures = uint32(len(failed))
	return s
}

// starvedNotice is how long a stall stands among the warnings.
const starvedNotice = time.Minute

func (n *Node) warnings() []string {
	_, trouble := n.distributor()
	warnings := []string{n.graphWarning(), n.identity.Warning(), n.shelf.Conflict(), trouble, n.preferring.warning}
	if refused := n.refused.Load(); refused != nil {
		warnings = append(warnings, refused.reason)
	}
	if at := n.starved.Load(); at != nil && time.Since(*at) < starvedNotice {
		warnings = append(warnings,
			"the node was starved of CPU or paused within the last minute; give it more, or slower hellos")
	}
	return slices.DeleteFunc(warnings, func(w string) bool { return w == "" })
}

func (n *Node) neighbors() []*adminpb.Neighbor {
	table := n.Table()
	if table == nil {
		return nil
	}
	g := table.Graph()
	self, _ := g.Index(n.config.ASN)
	var neighbors []*adminpb.Neighbor
	for i, rel := range g.Neighbors(self) {
		peer := g.ASN(i)
		neighbor := &adminpb.Neighbor{
			Asn: uint32(peer), Relationship: rel.String(), Endpoint: n.endpoint(n.here(peer)),
			State: adminpb.LinkState_LINK_STATE_PASSIVE,
		}
		if l := n.links[peer]; l != nil {
			neighbor.State, neighbor.Since = n.linkState(l), timestamppb.New(l.since)
			neighbor.Reason, neighbor.Flaps, neighbor.Session = l.reason, l.flaps, l.info()
			neighbor.FaultInjected = n.faulty(n.here(peer))
		}
		neighbors = append(neighbors, neighbor)
	}
	slices.SortFunc(neighbors, func(a, b *adminpb.Neighbor) int { return cmp.Compare(a.GetAsn(), b.GetAsn()) })
	return append(neighbors, n.borderInfo()...)
}

func (n *Node) linkState(l *link) adminpb.LinkState {
	switch l.state {
	case flood.Up:
		return adminpb.LinkState_LINK_STATE_UP
	case flood.Starting:
		return adminpb.LinkState_LINK_STATE_STARTING
	}
	return n.downState(&l.connection, l.peer)
}

func (n *Node) downState(l *connection, peer region.ASN) adminpb.LinkState {
	switch {
	case n.drain.holds(peer):
		return adminpb.LinkState_LINK_STATE_DRAINED
	case l.hold.holds(time.Now()):
		return adminpb.LinkState_LINK_STATE_HELD_DOWN
	}
	return adminpb.LinkState_LINK_STATE_DOWN
}

func (l *connection) info() *adminpb.Session {
	if l.session == nil {
		return nil
	}
	info := l.session.Info()
	return &adminpb.Session{
		Id:              l.sessionID,
		HelloIntervalMs: uint32(info.Interval.Milliseconds()),
		HellosReceived:  info.Hellos,
		FramesSent:      l.framesSent,
		FramesApplied:   l.framesApplied,
		GraphSequence:   info.GraphSequence,
		RttMs:           float64(info.RTT.Microseconds()) / 1000,
	}
}
