package node

import (
	"cmp"
	"context"
	"runtime/debug"
	"slices"
	"sync"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/route/routeview"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

func (a admin) Status(ctx context.Context, _ *adminpb.StatusRequest) (*adminpb.StatusResponse, error) {
	status, err := ask(ctx, a.n, (*loop).status)
	if err == nil {
		status.Reachable = routeview.Reachable(a.n.Table())
		status.DroppedDatagrams = a.n.droppedDatagrams()
	}
	return status, unavailable(err)
}

func (a admin) Neighbors(ctx context.Context, _ *adminpb.NeighborsRequest) (*adminpb.NeighborsResponse, error) {
	res, err := ask(ctx, a.n, func(lp *loop) *adminpb.NeighborsResponse {
		return &adminpb.NeighborsResponse{
			Neighbors: lp.neighbors(), Graph: graphInfo(a.n.signed.Load()),
			DirectorySequence: graphsync.VersionOf(a.n.directory.Load()).Sequence,
		}
	})
	return res, unavailable(err)
}

func (a admin) Failures(ctx context.Context, _ *adminpb.FailuresRequest) (*adminpb.FailuresResponse, error) {
	failures, err := ask(ctx, a.n, (*loop).failures)
	return &adminpb.FailuresResponse{Failures: failures}, unavailable(err)
}

var programVersion = sync.OnceValue(func() string {
	if build, ok := debug.ReadBuildInfo(); ok && build.Main.Version != "" {
		return build.Main.Version
	}
	return "(devel)"
})

// status returns all but the count of reachable ASes.
func (lp *loop) status() *adminpb.StatusResponse {
	s := &adminpb.StatusResponse{
		Asn:               uint32(lp.config.ASN),
		Region:            lp.identity.Region,
		Listen:            lp.Addr().String(),
		Started:           timestamppb.New(lp.started),
		Graph:             graphInfo(lp.signed.Load()),
		Distributor:       lp.documents.Distributor(),
		PacketsSent:       lp.counters.sent.total(),
		PacketsReceived:   lp.counters.received.total(),
		Drained:           lp.drain.Load().Node,
		Kernel:            lp.kernelStatus(),
		Tunnel:            lp.tunnelStatus(),
		CertificateExpiry: timestamppb.New(lp.identity.Expiry()),
	}
	s.Version, s.KeysDigest = programVersion(), lp.identity.Digest()
	addProblems(s, lp.problems)
	s.Bgp = lp.bgpStatus()
	if table := lp.Table(); table != nil {
		self, _ := table.Graph().Index(lp.config.ASN)
		s.Links = uint32(table.Graph().Degree(self))
		s.LinksUp = s.Links
	}
	for _, l := range lp.links {
		if l.state != flood.Up {
			s.LinksUp--
		}
	}
	for peer := range lp.bgp.links {
		if lp.links[peer] == nil && lp.Table() != nil && lp.machine.Link(peer) != flood.Up {
			s.LinksUp--
		}
	}
	if d := lp.store.Latest(graphsync.Prefixes); d != nil {
		s.Prefixes = uint32(d.Prefixes.Len())
	}
	failed := map[region.Link]bool{}
	for c := range lp.claims.all() {
		failed[c.link] = true
	}
	s.KnownFailures = uint32(len(failed))
	return s
}

func (lp *loop) neighbors() []*adminpb.Neighbor {
	table := lp.Table()
	if table == nil {
		return nil
	}
	g := table.Graph()
	self, _ := g.Index(lp.config.ASN)
	var neighbors []*adminpb.Neighbor
	for i, rel := range g.Neighbors(self) {
		peer := g.ASN(i)
		neighbor := &adminpb.Neighbor{
			Asn: uint32(peer), Relationship: rel.String(), Endpoint: lp.endpoint(lp.here(peer)),
			State: adminpb.LinkState_LINK_STATE_PASSIVE,
		}
		if l := lp.links[peer]; l != nil {
			neighbor.State, neighbor.Since = lp.linkState(l), timestamppb.New(l.since)
			neighbor.Reason, neighbor.Flaps, neighbor.Session = l.reason, l.flaps, l.info()
			neighbor.FaultInjected = lp.faulty(lp.here(peer))
		}
		neighbors = append(neighbors, neighbor)
	}
	neighbors = lp.addBGPNeighbors(neighbors)
	slices.SortFunc(neighbors, func(a, b *adminpb.Neighbor) int { return cmp.Compare(a.GetAsn(), b.GetAsn()) })
	return append(neighbors, lp.borderInfo()...)
}

func (lp *loop) linkState(l *link) adminpb.LinkState {
	switch l.state {
	case flood.Up:
		return adminpb.LinkState_LINK_STATE_UP
	case flood.Starting:
		return adminpb.LinkState_LINK_STATE_STARTING
	}
	return lp.downState(&l.connection, l.peer)
}

func (lp *loop) downState(l *connection, peer region.ASN) adminpb.LinkState {
	switch {
	case lp.drain.Load().holds(peer):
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
	maxPayload := 0
	if l.session.CarriesIP() {
		maxPayload = l.session.MaxPayload()
	}
	return &adminpb.Session{
		LinkChannel:     info.Channel,
		CarriesIp:       l.session.CarriesIP(),
		MaxPayload:      uint32(maxPayload),
		Id:              l.sessionID,
		HelloIntervalMs: uint32(info.Interval.Milliseconds()),
		HellosReceived:  info.Hellos,
		FramesSent:      l.framesSent,
		FramesApplied:   l.framesApplied,
		GraphSequence:   info.GraphSequence,
		RttMs:           float64(info.RTT.Microseconds()) / 1000,
	}
}
