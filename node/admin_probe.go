package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"time"

	"connectrpc.com/connect"

	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/route/forward"
	"github.com/dtia-routing/dtia/internal/route/routeview"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/proto/probepb"
	"github.com/dtia-routing/dtia/region"
)

const (
	defaultProbeTimeout = 2 * time.Second
	maxProbeTimeout     = time.Minute
)

func (a admin) Lookup(_ context.Context, req *adminpb.LookupRequest) (*adminpb.LookupResponse, error) {
	d := a.n.store.Latest(graphsync.Prefixes)
	if d == nil {
		return nil, connect.NewError(connect.CodeFailedPrecondition,
			errors.New("the node has no prefix map; publish one with 'dtia prefixes publish'"))
	}
	res, err := routeview.Lookup(d.Prefixes, req.GetAddress())
	if err != nil {
		return nil, connect.NewError(connect.CodeInvalidArgument, err)
	}
	res.BgpRoutes = a.n.bgpRoutesFor(netip.MustParseAddr(res.GetAddress()))
	return res, nil
}

func (a admin) Probe(ctx context.Context, req *adminpb.ProbeRequest) (*adminpb.ProbeResponse, error) {
	n := a.n
	table := n.Table()
	if table == nil {
		return nil, connect.NewError(connect.CodeFailedPrecondition, errors.New(n.graphWarning()))
	}
	request := forward.Request{
		To: region.ASN(req.GetTo()), Flow: req.GetFlow(), Via: routeview.ASNs(req.GetVia()),
		Strict: req.GetStrict(), Avoid: routeview.ASNs(req.GetAvoid()),
	}
	var match *adminpb.LookupResponse
	if req.GetTo() == 0 && req.GetAddress() != "" {
		var err error
		if match, err = a.Lookup(ctx, &adminpb.LookupRequest{Address: req.GetAddress()}); err != nil {
			return nil, err
		}
		// Only a node with a tunnel has packets that can leave by BGP.
		if n.tunnel != nil && !request.Strict && len(request.Via) == 0 {
			prefix, _ := netip.ParsePrefix(match.GetPrefix())
			request.Address = hostPrefix(netip.MustParseAddr(match.GetAddress())).Addr()
			request.MatchBits = max(prefix.Bits(), 0)
		}
		if len(match.GetOrigins()) > 0 {
			request.To = new(forward.Cache).Nearest(table, routeview.ASNs(match.GetOrigins()), pathset.Up)
		} else if !request.Address.IsValid() {
			self := uint32(n.config.ASN)
			return &adminpb.ProbeResponse{
				From: self, At: self, Outcome: adminpb.ProbeOutcome_PROBE_OUTCOME_DROPPED, Reason: "no prefix of the " +
					"map holds " + match.GetAddress(),
			}, nil
		}
	}
	if err := request.Check(n.config.ASN); err != nil {
		return nil, connect.NewError(connect.CodeInvalidArgument, err)
	}
	if far := n.nodeOf(request.To); n.isForeign(far) && (request.Strict || len(request.Via) > 0) {
		if err := n.documents.FetchForeign(ctx, n.directory.Load().Directory, far.Region); err != nil {
			n.log.Warn("cannot fetch another region's graph", "region", far.Region, "error", err)
		}
	}
	timeout := min(cmp.Or(time.Duration(req.GetTimeoutMs())*time.Millisecond, defaultProbeTimeout), maxProbeTimeout)
	res := n.forwarder.sendProbe(ctx, request, timeout)
	res.Prefix = match.GetPrefix()
	if req.GetTimeSteps() {
		n.forwarder.timeSteps(ctx, request, timeout, res)
	}
	return res, ctx.Err()
}

func (f *forwarder) sendProbe(
	ctx context.Context, request forward.Request, timeout time.Duration,
) *adminpb.ProbeResponse {
	request.ID = rand.Uint64()
	back := make(chan *probepb.Probe, 1)
	f.waiting.Store(request.ID, back)
	defer f.waiting.Delete(request.ID)
	began := time.Now()
	if router, ok := f.router(); ok {
		f.dispatch(router.Originate(request))
	}
	select {
	case p := <-back:
		res := forward.Result(p)
		res.RttMs = float64(time.Since(began).Microseconds()) / 1000
		return res
	case <-time.After(timeout):
	case <-ctx.Done():
	case <-f.ctx.Done():
	}
	return &adminpb.ProbeResponse{
		From: uint32(f.config.ASN), To: uint32(request.To), Outcome: adminpb.ProbeOutcome_PROBE_OUTCOME_LOST,
		Reason: fmt.Sprintf("no answer within %v; a link on its way may have failed and not yet be noticed", timeout),
	}
}

// timeSteps sends the probe again for each of its steps, to end there. If the
// probe was lost, that is also how its steps are found.
func (f *forwarder) timeSteps(
	ctx context.Context, request forward.Request, timeout time.Duration, res *adminpb.ProbeResponse,
) {
	const maxTimed = 64
	lost := res.GetOutcome() == adminpb.ProbeOutcome_PROBE_OUTCOME_LOST
	for i := 0; i < maxTimed && (lost || i < len(res.GetSteps())); i++ {
		request.StepLimit = i + 1
		short := f.sendProbe(ctx, request, timeout)
		if len(short.GetSteps()) != i+1 {
			return
		}
		if lost {
			res.Steps, res.At = append(res.Steps, short.GetSteps()[i]), short.GetAt()
		}
		if step := res.GetSteps()[i]; step.GetAsn() == short.GetSteps()[i].GetAsn() {
			step.RttMs = short.GetRttMs()
		}
	}
}
