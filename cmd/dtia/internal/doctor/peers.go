package doctor

import (
	"context"
	"errors"
	"fmt"

	"golang.org/x/sync/errgroup"

	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/route/routeview"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/proto/distpb"
	"github.com/dtia-routing/dtia/region"
)

// maxCalls is how many distributors or neighbours are asked at once.
const maxCalls = 32

// answer is what a distributor or a neighbour says when asked for its graph.
type answer struct {
	version region.Version
	newer   *graphsync.Document
	err     error
}

// ask calls each server with the node's certificate, as the node would.
func (v *visit) ask(ctx context.Context, servers []graphsync.Server) []answer {
	answers := make([]answer, len(servers))
	var calls errgroup.Group
	calls.SetLimit(maxCalls)
	for i, server := range servers {
		calls.Go(func() error {
			answers[i] = v.fetch(ctx, server)
			return nil
		})
	}
	_ = calls.Wait() // Each error is in its answer.
	return answers
}

func (v *visit) fetch(ctx context.Context, server graphsync.Server) answer {
	ctx, cancel := context.WithTimeout(ctx, graphsync.TransferTimeout)
	defer cancel()
	fetch := &distpb.Fetch{Held: graphsync.ToProto(graphsync.Graph, graphsync.VersionOf(v.graph)), NoDelta: true}
	stream, err := v.caller.Open(ctx, server, &distpb.Request{Body: &distpb.Request_Fetch{Fetch: fetch}}, nil)
	if err != nil {
		return answer{err: quicnet.Explained(err)}
	}
	defer stream.Close()
	res, body, err := stream.Response()
	if err != nil {
		return answer{err: quicnet.Explained(err)}
	}
	var a answer
	_, a.version = graphsync.FromProto(res.GetVersion())
	if len(body) > 0 {
		id := v.caller.Identity
		if a.newer, err = graphsync.Verify(graphsync.Graph, body, id.Region, id.SigningKeys()); err != nil {
			a.err = fmt.Errorf("the node would refuse its graph %d: %w", a.version.Sequence, err)
		}
	}
	return a
}

func failed(subject string, verdict Verdict, address string, err error) Finding {
	f := Finding{subject, verdict, err.Error(), ""}
	if errors.As(err, new(*quicnet.LookupError)) {
		f.Mend = "Check the name, and the name servers in /etc/resolv.conf."
	} else if quicnet.Unanswered(err) {
		f.Mend = fmt.Sprintf("Check that it runs, and that UDP to and from %s gets through.", address)
	}
	return f
}

func (v *visit) checkDistributors(ctx context.Context) {
	if len(v.config.Distributors) == 0 {
		v.add(Finding{
			"distributors", Warning, "the config names none", "New graphs will come only from neighbours or files; " +
				"list some under distributors.",
		})
	}
	var servers []graphsync.Server
	for _, address := range v.config.Distributors {
		servers = append(servers, graphsync.Server{Address: address})
	}
	answers := v.ask(ctx, servers)
	for _, a := range answers {
		v.consider(a.newer)
	}
	for i, a := range answers {
		// A node works on without any of them.
		if server := servers[i]; a.err != nil {
			v.add(failed(server.String(), Warning, server.Address, a.err))
		} else {
			v.add(v.compare(server.String(), a.version))
		}
	}
}

// compare judges the graph version of one that has answered.
func (v *visit) compare(subject string, theirs region.Version) Finding {
	switch ours := graphsync.VersionOf(v.graph); {
	case theirs.Sequence == 0:
		return Finding{subject, Warning, "answers, and has no graph", "Publish one with 'dtia graph publish'."}
	case theirs.Sequence != ours.Sequence:
		return Finding{
			subject, Warning, fmt.Sprintf("answers, with graph %d and not %d",
				theirs.Sequence, ours.Sequence), "If that lasts, 'dtia graph rollout' shows who is behind.",
		}
	case theirs != ours:
		return Finding{
			subject, Warning, fmt.Sprintf("answers, with another graph under the same number %d",
				ours.Sequence), "Publish a new version to settle it.",
		}
	}
	return Finding{subject, OK, fmt.Sprintf("answers, with graph %d", theirs.Sequence), ""}
}

// checkNeighbors calls each active neighbour with which the node has no session.
func (v *visit) checkNeighbors(ctx context.Context) {
	g := v.graph.Graph.Graph()
	self, _ := g.Index(v.config.ASN)
	var up []region.ASN
	passive := 0
	var servers []graphsync.Server
	for i := range g.Neighbors(self) {
		switch a := g.ASN(i); {
		case g.Header().Endpoints[a] == "":
			if !v.speaksBGP(a) {
				passive++
			}
		case v.links[a].GetState() == adminpb.LinkState_LINK_STATE_UP:
			up = append(up, a)
		default:
			servers = append(servers, graphsync.Server{Address: g.Header().Endpoints[a], AS: a})
		}
	}
	if len(up) > 0 {
		v.add(Finding{"neighbours", OK, "in session with " + routeview.Some(up), ""})
	}
	if passive > 0 {
		v.add(Finding{"neighbours", OK, fmt.Sprintf("%d passive, with no endpoint in the graph", passive), ""})
	}
	for i, a := range v.ask(ctx, servers) {
		server := servers[i]
		subject, link := fmt.Sprintf("neighbour %v", server.AS), v.links[server.AS]
		switch {
		case link.GetState() == adminpb.LinkState_LINK_STATE_DRAINED || link.GetFaultInjected():
			v.add(linkFinding(subject, link))
		case a.err != nil:
			v.add(failed(subject, Fault, server.Address, a.err))
		case link != nil:
			v.add(v.compare(subject, a.version), linkFinding(subject, link))
		default:
			v.add(v.compare(subject, a.version))
		}
	}
}

// linkFinding tells of a link of the running node that is not up.
func linkFinding(subject string, link *adminpb.Neighbor) Finding {
	text := "the link is " + routeview.EnumName(link.GetState())
	if reason := link.GetReason(); reason != "" {
		text += ": " + reason
	}
	f := Finding{subject, Fault, text, ""}
	switch state := link.GetState(); {
	case link.GetFaultInjected():
		f.Verdict, f.Mend = Warning, fmt.Sprintf("A fault is injected at this end; 'dtia link up %d' ends it.",
			link.GetAsn())
	case state == adminpb.LinkState_LINK_STATE_DRAINED:
		f.Verdict, f.Mend = Warning, fmt.Sprintf("'dtia link undrain %d', or 'dtia undrain' for the whole node, "+
			"puts it back.", link.GetAsn())
	case state == adminpb.LinkState_LINK_STATE_HELD_DOWN:
		f.Mend = "It has flapped, and comes back by itself. Look for loss on it, or set slower hellos."
	case state == adminpb.LinkState_LINK_STATE_STARTING:
		f.Verdict, f.Mend = Warning, "It is in its grace time; ask again in a few seconds."
	default:
		f.Mend = "Run 'dtia doctor' at the other end too, since only one of the two dials."
	}
	return f
}
