package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"connectrpc.com/connect"

	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

const (
	maxPause = 24 * time.Hour
	maxLease = time.Hour
)

// Inject never waits for the loop, which a pause may hold up.
func (a admin) Inject(ctx context.Context, req *adminpb.InjectRequest) (*adminpb.InjectResponse, error) {
	n := a.n
	if !n.config.AllowFaults {
		return nil, connect.NewError(connect.CodePermissionDenied,
			fmt.Errorf("%v accepts no injected faults: set allow_faults = true in its config", n.config.ASN))
	}
	term, pause := time.Duration(req.GetLeaseMs())*time.Millisecond, time.Duration(req.GetPauseMs())*time.Millisecond
	if pause > maxPause || term > maxLease || term == 0 && (pause > 0 || len(req.GetLinks()) > 0) {
		return nil, connect.NewError(connect.CodeInvalidArgument,
			fmt.Errorf("faults need a lease of at most %v, and a pause lasts at most %v", maxLease, maxPause))
	}
	links := map[faultnet.Peer]faultnet.Link{}
	for _, link := range req.GetLinks() {
		outbound, errOut := conditions(link.GetOutbound())
		inbound, errIn := conditions(link.GetInbound())
		resolved, errAddr := quicnet.Resolve(ctx, link.GetEndpoint())
		if err := errors.Join(errOut, errIn, errAddr); err != nil {
			return nil, connect.NewError(connect.CodeInvalidArgument, err)
		}
		peer := n.here(region.ASN(link.GetNeighbor()))
		peer.Region = cmp.Or(link.GetRegion(), peer.Region)
		name := faultPeer(peer)
		if peer.AS == 0 {
			name = faultnet.Peer(link.GetEndpoint())
		}
		n.faults.Identify(name, resolved...)
		links[name] = faultnet.Link{Outbound: outbound, Inbound: inbound}
	}
	for peer, link := range links {
		n.log.Warn("injected faults set", "neighbor", peer, "outbound", link.Outbound, "inbound", link.Inbound)
	}
	if pause > 0 {
		n.log.Warn("paused by an injected fault", "for", pause)
	}
	return &adminpb.InjectResponse{Renewed: n.faults.Lease(term, links, pause)}, nil
}
