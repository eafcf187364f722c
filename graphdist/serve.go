package graphdist

import (
	"errors"
	"fmt"
	"slices"

	"github.com/quic-go/quic-go"

	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/proto/distpb"
)

func (d *Distributor) serve(conn *quic.Conn) {
	peer := pki.PeerOf(conn.ConnectionState().TLS)
	r := d.regions[peer.Region]
	graphsync.Guard(r.identity, conn)
	graphsync.Serve(d.ctx, conn, func(s *graphsync.Stream, req *distpb.Request) error {
		switch body := req.GetBody().(type) {
		case *distpb.Request_Fetch:
			return d.fetch(s, r, body.Fetch)
		case *distpb.Request_Subscribe:
			return r.subscribe(s, peer, body.Subscribe)
		case *distpb.Request_Publish:
			return d.publish(s, r, peer, body.Publish)
		case *distpb.Request_History:
			return d.history(s, r, graphsync.Kind(body.History.GetKind()))
		case *distpb.Request_Rollout:
			if peer.Role == pki.Distributor {
				d.replica.Load().calledBy(body.Rollout.GetReplica(), conn.RemoteAddr().String())
			}
			return d.rollout(s, r)
		}
		return graphsync.Refuse(distpb.Refusal_REFUSAL_INVALID, "this distributor does not know the request")
	})
}

func (d *Distributor) fetch(s *graphsync.Stream, r *served, fetch *distpb.Fetch) error {
	if name := fetch.GetRegion(); name != "" && name != r.identity.Region {
		// Both regions must know each other, or one could read the other's graph by listing it.
		other := d.regions[name]
		if other == nil || !r.lists(name) || !other.lists(r.identity.Region) {
			return graphsync.Refuse(distpb.Refusal_REFUSAL_NOT_FOUND,
				"region %.60q is not served here, or the two do not share a directory", name)
		}
		r = other
	}
	return s.AnswerFetch(r.store, fetch)
}

func (r *served) lists(name string) bool {
	d := r.store.Latest(graphsync.Directory)
	return d != nil && d.Directory.Region(name) != nil
}

func (d *Distributor) publish(s *graphsync.Stream, r *served, peer pki.Peer, publish *distpb.Publish) error {
	if peer.Role != pki.Operator {
		s.Discard()
		return graphsync.Refuse(distpb.Refusal_REFUSAL_FORBIDDEN,
			"only an operator may publish, and the certificate is for %v", peer)
	}
	data, err := s.Body()
	if err != nil {
		return err
	}
	kind, base := graphsync.FromProto(publish.GetBase())
	doc, err := graphsync.Verify(kind, data, peer.Region, r.identity.SigningKeys())
	code := distpb.Refusal_REFUSAL_INVALID
	if err == nil {
		switch err = r.store.Put(doc, &base); {
		case errors.Is(err, graphsync.ErrStale):
			code = distpb.Refusal_REFUSAL_STALE
		case !errors.Is(err, graphsync.ErrOlder):
			code = distpb.Refusal_REFUSAL_FAILED
		}
	}
	if err != nil {
		d.log.Warn("refused a publication", "region", peer.Region, "error", err)
		return graphsync.Refuse(code, "refused the %.40s: %v", kind, err)
	}
	d.log.Info("published", "region", peer.Region, "kind", kind, "version", doc.Version.String(), "bytes", len(data))
	return s.Send(&distpb.Response{Version: graphsync.ToProto(kind, doc.Version)}, nil)
}

func (d *Distributor) history(s *graphsync.Stream, r *served, kind graphsync.Kind) error {
	if !slices.Contains(graphsync.Kinds, kind) {
		return fmt.Errorf("%.40q is no kind of document", kind)
	}
	return s.Send(&distpb.Response{
		Version: graphsync.ToProto(kind, graphsync.VersionOf(r.store.Latest(kind))),
		History: r.store.History(kind).ToProto(kind), Replica: d.replica.Load().ownName(),
	}, nil)
}

func (d *Distributor) rollout(s *graphsync.Stream, r *served) error {
	replica := d.replica.Load()
	res := &distpb.Response{
		Version:     graphsync.ToProto(graphsync.Graph, graphsync.VersionOf(r.store.Latest(graphsync.Graph))),
		Subscribers: r.subscriberList(), Reason: r.store.Conflict(),
		Replica: replica.ownName(), Replicas: replica.others(),
	}
	for _, p := range d.problems.List() {
		if p.Kind == problemJoin || p.Kind == problemReach || p.Kind == problemPull {
			res.Faults = append(res.Faults, p.Text)
		}
	}
	for _, kind := range graphsync.Kinds {
		for _, v := range r.store.History(kind).Conflicting() {
			res.Conflicts = append(res.Conflicts, graphsync.ToProto(kind, v))
		}
	}
	return s.Send(res, nil)
}
