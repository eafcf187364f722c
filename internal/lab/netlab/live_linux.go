package netlab

import (
	"context"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"connectrpc.com/connect"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/lab"
	"github.com/dtia-routing/dtia/internal/lab/netns"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/transport/adminnet"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/proto/adminpb/adminpbconnect"
	"github.com/dtia-routing/dtia/region"
)

// Open is Start for a script, which may be nil.
func Open(ctx context.Context, g *region.Graph, options Options, script *scenario.Script) (lab.Live, error) {
	if script != nil {
		if err := script.Supported((*Lab)(nil)); err != nil {
			return nil, err
		}
	}
	return Start(ctx, g, options)
}

// Admin returns the API of a running node.
func (l *Lab) Admin(p directory.Presence) (adminpbconnect.NodeServiceHandler, error) {
	if p.Region != "" && !strings.EqualFold(p.Region, l.publisher.Region()) {
		return nil, fmt.Errorf("the lab has no node for %v", p)
	}
	m, err := l.running(p.AS)
	if err != nil {
		return nil, err
	}
	return relay{m.admin}, nil
}

// relay serves a node's API by calling its process.
type relay struct {
	adminpbconnect.NodeServiceClient
}

func (r relay) Watch(
	ctx context.Context, req *adminpb.WatchRequest, out *connect.ServerStream[adminpb.WatchResponse],
) error {
	in, err := r.NodeServiceClient.Watch(ctx, req)
	if err != nil {
		return err
	}
	defer in.Close()
	for in.Receive() {
		if err := out.Send(in.Msg()); err != nil {
			return err
		}
	}
	return in.Err()
}

// Presences lists every node, running or crashed.
func (l *Lab) Presences() (all []directory.Presence) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, a := range slices.Sorted(maps.Keys(l.nodes)) {
		all = append(all, directory.Presence{AS: a})
	}
	return all
}

// TakeTold returns the ASes that had received control packets between the last call and the last count.
func (l *Lab) TakeTold() (told []region.ASN) {
	for a, m := range l.nodes {
		if received := m.earlier.Received + m.last.Received; received > m.told {
			told, m.told = append(told, a), received
		}
	}
	slices.Sort(told)
	return told
}

// Handler adds the service that Exec needs to a lab's, if that runs in namespaces.
func Handler(live lab.Live, rest http.Handler) http.Handler {
	l, ok := live.(*Lab)
	if !ok {
		return rest
	}
	mux := http.NewServeMux()
	mux.Handle("/", rest)
	mux.Handle(adminpbconnect.NewNetnsServiceHandler(service{l}, connect.WithReadMaxBytes(adminnet.MaxRequestBytes)))
	return mux
}

type service struct{ *Lab }

func (s service) Host(_ context.Context, req *adminpb.HostRequest) (*adminpb.HostResponse, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	h := s.hosts[region.ASN(req.GetAsn())]
	if h == nil {
		return nil, connect.NewError(connect.CodeNotFound,
			fmt.Errorf("the lab has no namespace for %v", region.ASN(req.GetAsn())))
	}
	proc, err := netns.Proc()
	return &adminpb.HostResponse{
		Ipv4: h.IPv4().String(), Ipv6: h.IPv6().String(),
		NetNamespace: fmt.Sprintf("%s/fd/%d",
			proc, h.Fd()), PidNamespace: proc + "/ns/pid", UserNamespace: proc + "/ns/user",
	}, err
}
