package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"connectrpc.com/connect"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

func (a admin) SetLink(ctx context.Context, req *adminpb.SetLinkRequest) (*adminpb.SetLinkResponse, error) {
	n, peer := a.n, directory.Presence{
		AS: region.ASN(req.GetNeighbor()), Region: cmp.Or(req.GetRegion(), a.n.identity.Region),
	}
	if !n.config.AllowFaults {
		return nil, connect.NewError(connect.CodePermissionDenied,
			fmt.Errorf("%v accepts no injected faults: set allow_faults = true in its config, "+
				"or drain the link instead", n.config.ASN))
	}
	outbound, errOut := conditions(req.GetOutbound())
	inbound, errIn := conditions(req.GetInbound())
	if err := errors.Join(errOut, errIn); err != nil {
		return nil, connect.NewError(connect.CodeInvalidArgument, err)
	}
	if err := a.checkNeighbor(ctx, peer); err != nil {
		return nil, err
	}
	// If the look-up fails, the faults take hold as the neighbour's addresses become known.
	if _, err := n.resolve(ctx, peer); err != nil {
		n.log.Warn("injected faults may wait for the neighbour's address", "neighbor", peer.String(), "error", err)
	}
	n.faults.SetPeer(faultPeer(peer), faultnet.Link{Outbound: outbound, Inbound: inbound})
	n.log.Warn("injected faults set", "neighbor", peer.String(), "outbound", outbound, "inbound", inbound)
	return &adminpb.SetLinkResponse{}, nil
}

func faultPeer(peer directory.Presence) faultnet.Peer { return faultnet.Peer(peer.String()) }

// identify extends a neighbour's injected faults, present and future, to addresses that it uses.
func (n *Node) identify(peer directory.Presence, addresses ...netip.AddrPort) {
	if n.faults != nil {
		n.faults.Identify(faultPeer(peer), addresses...)
	}
}

func conditions(c *adminpb.Conditions) (faultnet.Conditions, error) {
	const maxDelayMs = 60_000
	within := func(x, limit float64) bool { return x >= 0 && x <= limit }
	if !within(c.GetLoss(), 1) || !within(c.GetDelayMs(), maxDelayMs) || !within(c.GetJitterMs(), maxDelayMs) {
		return faultnet.Conditions{}, fmt.Errorf("loss must be from 0 to 1, and delay and jitter from 0 to %d ms",
			maxDelayMs)
	}
	ms := func(x float64) time.Duration { return time.Duration(x * float64(time.Millisecond)) }
	return faultnet.Conditions{
		Cut: c.GetCut(), Loss: c.GetLoss(), Delay: ms(c.GetDelayMs()),
		Jitter: ms(c.GetJitterMs()), MTU: int(c.GetMtu()),
	}, nil
}

// faulty reports whether faults are set on the link to peer at this end.
func (lp *loop) faulty(peer directory.Presence) bool {
	// A lab sets faults by address. An endpoint that is a name gives the zero address, which has none.
	addr, _ := netip.ParseAddrPort(lp.endpoint(peer))
	return lp.faults != nil && (lp.faults.FaultyPeer(faultPeer(peer)) || lp.faults.Faulty(addr))
}

// checkNeighbor returns an API error unless the node has a link to peer that is to carry a session.
func (a admin) checkNeighbor(ctx context.Context, peer directory.Presence) error {
	n := a.n
	known, err := ask(ctx, n, func(lp *loop) bool {
		return lp.borders[peer] != nil || !n.isForeign(peer) && lp.links[peer.AS] != nil
	})
	if err == nil && !known {
		return connect.NewError(connect.CodeNotFound,
			fmt.Errorf("%v is not an active neighbour of %v", peer.AS, n.config.ASN))
	}
	return unavailable(err)
}
