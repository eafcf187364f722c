package node

import (
	"slices"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/dtia-routing/dtia/internal/transport/monitor"
	"github.com/dtia-routing/dtia/node/internal/bgp"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// addBGPNeighbors fills in the BGP neighbours among those of the graph, and appends any that the graph lacks.
func (lp *loop) addBGPNeighbors(neighbors []*adminpb.Neighbor) []*adminpb.Neighbor {
	for _, s := range lp.bgpSessions() {
		at := slices.IndexFunc(neighbors, func(n *adminpb.Neighbor) bool { return region.ASN(n.GetAsn()) == s.ASN })
		if at < 0 {
			at, neighbors = len(neighbors), append(neighbors, &adminpb.Neighbor{Asn: uint32(s.ASN)})
		}
		n := neighbors[at]
		n.Bgp = append(n.Bgp, sessionInfo(s))
		if l := lp.bgp.links[s.ASN]; l != nil && lp.links[s.ASN] == nil {
			n.State, n.Since, n.Flaps, n.Reason = l.linkState(), timestamppb.New(l.since), l.flaps, l.best.Reason
		}
	}
	return neighbors
}

func sessionInfo(s bgp.Status) *adminpb.BGPSession {
	info := &adminpb.BGPSession{
		Address: s.Address.String(), Interface: s.Interface, Established: s.State == bgp.Established,
		State: s.State.String(), Since: timestamppb.New(s.Since), Reason: s.Reason, Flaps: s.Flaps,
		HoldTimeS: uint32(s.HoldTime.Seconds()), Accepted: uint32(s.Accepted), Refused: uint32(s.Refused),
		Announced: uint32(s.Advertised), MaxPrefixes: uint32(s.MaxPrefixes), UpdatesSent: s.UpdatesSent,
		UpdatesReceived: s.UpdatesReceived, UpdatesMalformed: s.UpdatesMalformed,
	}
	if s.RouterID.IsValid() {
		info.RouterId = s.RouterID.String()
	}
	for _, f := range s.Families.List() {
		info.Families = append(info.Families, f.String())
	}
	return info
}

// bgpStatus returns nil unless the node has a BGP neighbour.
func (n *Node) bgpStatus() *adminpb.BGPStatus {
	sessions := n.bgpSessions()
	if len(sessions) == 0 {
		return nil
	}
	status := &adminpb.BGPStatus{Sessions: uint32(len(sessions))}
	for _, s := range sessions {
		status.Accepted += uint64(s.Accepted)
		status.Refused += uint64(s.Refused)
		if s.State == bgp.Established {
			status.Established++
		}
	}
	return status
}

func (n *Node) collectBGP(sink monitor.Sink) {
	for _, s := range n.bgpSessions() {
		labels := func(more ...string) []string {
			return append([]string{"neighbor", s.ASN.String(), "address", s.Address.String()}, more...)
		}
		established := 0.0
		if s.State == bgp.Established {
			established = 1
		}
		sink.Gauge("dtia_bgp_session_up", "1 while a BGP session is established.", established, labels()...)
		sink.Counter("dtia_bgp_session_flaps_total", "Times that a BGP session ended.", float64(s.Flaps), labels()...)
		sink.Gauge("dtia_bgp_prefix_limit", "The most prefixes that a BGP neighbour may announce.",
			float64(s.MaxPrefixes), labels()...)
		routes := map[string]int{"accepted": s.Accepted, "refused": s.Refused, "announced": s.Advertised}
		for kind, count := range routes {
			sink.Gauge("dtia_bgp_routes", "Routes of a BGP session.", float64(count), labels("kind", kind)...)
		}
		for direction, count := range map[string]uint64{"sent": s.UpdatesSent, "received": s.UpdatesReceived} {
			sink.Counter("dtia_bgp_updates_total", "BGP UPDATE messages.", float64(count),
				labels("direction", direction)...)
		}
		sink.Counter("dtia_bgp_malformed_updates_total", "UPDATEs that were malformed or had a bad next hop.",
			float64(s.UpdatesMalformed), labels()...)
	}
}
