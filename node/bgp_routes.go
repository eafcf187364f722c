package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"connectrpc.com/connect"

	"github.com/dtia-routing/dtia/internal/route/forward"
	"github.com/dtia-routing/dtia/internal/route/gateway"
	"github.com/dtia-routing/dtia/internal/route/routeview"
	"github.com/dtia-routing/dtia/node/internal/bgp"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// bgpRoutes answers a RoutesRequest that asks for those of BGP.
func (a admin) bgpRoutes(req *adminpb.RoutesRequest) (*adminpb.RoutesResponse, error) {
	q, sessions := req.GetBgp(), a.n.bgpSessions()
	if len(sessions) == 0 {
		return nil, connect.NewError(connect.CodeFailedPrecondition,
			fmt.Errorf("%v is no gateway: its config has no [[bgp.neighbor]]", a.n.config.ASN))
	}
	if only := region.ASN(q.GetNeighbor()); only != 0 {
		sessions = slices.DeleteFunc(sessions, func(s bgp.Status) bool { return s.ASN != only })
		if len(sessions) == 0 {
			return nil, connect.NewError(connect.CodeNotFound,
				fmt.Errorf("%v is no BGP neighbour of %v", only, a.n.config.ASN))
		}
	}
	prefix, errPrefix := parsePrefix(q.GetPrefix())
	after, errAfter := parsePrefix(q.GetAfter())
	if err := errors.Join(errPrefix, errAfter); err != nil {
		return nil, connect.NewError(connect.CodeInvalidArgument, err)
	}
	filter := gateway.Filter{
		Prefix: prefix, After: after, Origin: region.ASN(q.GetOrigin()), RefusedOnly: q.GetRefused(),
	}
	list := received
	if q.GetAnnounced() {
		list = announced
	}
	routes := listRoutes(sessions, list, filter, int(min(cmp.Or(req.GetLimit(), defaultRoutes), maxRoutes)))
	return &adminpb.RoutesResponse{From: uint32(a.n.config.ASN), Bgp: routes}, nil
}

// parsePrefix reads a prefix or an address. It returns the zero Prefix for "".
func parsePrefix(text string) (netip.Prefix, error) {
	if addr, err := netip.ParseAddr(text); err == nil {
		return hostPrefix(addr), nil
	}
	prefix, err := netip.ParsePrefix(text)
	if err != nil && text != "" {
		return prefix, fmt.Errorf("%.60q is no IP address or prefix", text)
	}
	return prefix.Masked(), nil
}

func hostPrefix(a netip.Addr) netip.Prefix { return netip.PrefixFrom(a.Unmap(), a.Unmap().BitLen()) }

// listedRoute is a route with the key that it is sorted by.
type listedRoute struct {
	prefix netip.Prefix
	*adminpb.BGPRoute
}

// routeLister returns the first routes of a session that a filter selects, and the number of all.
type routeLister func(s bgp.Status, f gateway.Filter, limit int) ([]listedRoute, int)

func received(s bgp.Status, f gateway.Filter, limit int) (list []listedRoute, total int) {
	routes, total := s.Received(f, limit)
	for _, r := range routes {
		list = append(list, listedRoute{r.Prefix, &adminpb.BGPRoute{
			Path: routeview.Numbers(r.Path), Origin: uint32(r.Origin()), NextHop: r.NextHop.String(),
			Verdict: r.Verdict.String(), Reason: r.Reason,
		}})
	}
	return list, total
}

func announced(s bgp.Status, f gateway.Filter, limit int) (list []listedRoute, total int) {
	routes, total := s.Announced(f, limit)
	for _, r := range routes {
		list = append(list, listedRoute{r.Prefix, &adminpb.BGPRoute{
			Path: routeview.Numbers(r.Path), Origin: uint32(r.Origin()),
		}})
	}
	return list, total
}

// listRoutes merges the sessions' routes by prefix. It ends with the prefix that reaches the limit.
func listRoutes(sessions []bgp.Status, list routeLister, f gateway.Filter, limit int) *adminpb.BGPRoutes {
	res := new(adminpb.BGPRoutes)
	var merged []listedRoute
	for _, s := range sessions {
		routes, total := list(s, f, limit)
		res.Total += uint64(total)
		for _, r := range routes {
			r.Prefix, r.Neighbor, r.Address = r.prefix.String(), uint32(s.ASN), s.Address.String()
		}
		merged = append(merged, routes...)
		slices.SortStableFunc(merged, func(a, b listedRoute) int { return a.prefix.Compare(b.prefix) })
		for len(merged) > limit && merged[len(merged)-1].prefix != merged[limit-1].prefix {
			merged = merged[:len(merged)-1]
		}
	}
	for _, r := range merged {
		res.Routes = append(res.Routes, r.BGPRoute)
	}
	return res
}

// bgpRoutesOf returns the first routes received that an AS originates, or nil if the node is no gateway.
func (n *Node) bgpRoutesOf(origin region.ASN) *adminpb.BGPRoutes {
	const limit = 20
	if sessions := n.bgpSessions(); len(sessions) > 0 && origin != 0 {
		return listRoutes(sessions, received, gateway.Filter{Origin: origin}, limit)
	}
	return nil
}

// bgpRoutesFor returns each session's longest accepted route for an address, and the longer ones that were refused.
func (n *Node) bgpRoutesFor(addr netip.Addr) (routes []*adminpb.BGPRoute) {
	for _, s := range n.bgpSessions() {
		holding := listRoutes([]bgp.Status{s}, received, gateway.Filter{Prefix: hostPrefix(addr)}, maxRoutes)
		for _, r := range slices.Backward(holding.GetRoutes()) {
			routes = append(routes, r)
			if r.GetReason() == "" {
				break
			}
		}
	}
	return routes
}

// whyAddress answers a WhyRequest that names an address.
func (a admin) whyAddress(ctx context.Context, req *adminpb.WhyRequest) (*adminpb.WhyResponse, error) {
	table, q, err := a.query(req.GetArrival(), req.GetNoBackup())
	if err != nil {
		return nil, err
	}
	match, err := a.Lookup(ctx, &adminpb.LookupRequest{Address: req.GetAddress()})
	if err != nil {
		return nil, err
	}
	res := &adminpb.WhyResponse{From: uint32(table.Self())}
	if origins := routeview.ASNs(match.GetOrigins()); len(origins) > 0 {
		// Beyond a gateway the table knows only the graph, and BGP decides.
		to := new(forward.Cache).Nearest(table, origins, q.Arrival)
		if a.n.tunnel == nil || table.Graph().Header().Endpoints[to] != "" {
			byAS := &adminpb.WhyRequest{To: uint32(to), Arrival: req.GetArrival(), NoBackup: req.GetNoBackup()}
			if res, err = a.Why(ctx, byAS); err != nil {
				return nil, err
			}
		}
	}
	res.Lookup, res.Bgp = match, nil
	// Only the gateways hold BGP's routes, so a probe asks them. It starts as the node's own traffic does.
	if q == (pathset.Query{}) {
		res.Probe, err = a.Probe(ctx, &adminpb.ProbeRequest{Address: req.GetAddress()})
	}
	return res, err
}
