package graphdist

import (
	"errors"
	"maps"
	"slices"
	"sync"

	"github.com/quic-go/quic-go"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/proto/distpb"
	"github.com/dtia-routing/dtia/region"
)

func (d *Distributor) serve(conn *quic.Conn) {
	peer := pki.PeerOf(conn.ConnectionState().TLS)
	r := d.regions[peer.Region]
	graphsync.Serve(d.ctx, conn, func(s *graphsync.Stream, req *distpb.Request) error {
		switch body := req.GetBody().(type) {
		case *distpb.Request_Fetch:
			return d.fetch(s, r, body.Fetch)
		case *distpb.Request_Subscribe:
			return r.subscribe(s, peer, body.Subscribe)
		case *distpb.Request_Publish:
			return d.publish(s, r, peer, body.Publish)
		case *distpb.Request_History:
			return r.history(s, graphsync.Kind(body.History.GetKind()))
		case *distpb.Request_Rollout:
			return s.Send(&distpb.Response{
				Version:     graphsync.ToProto(graphsync.Graph, graphsync.VersionOf(r.store.Latest(graphsync.Graph))),
				Subscribers: r.subscriberList(), Replicas: d.replica.Load().others(), Reason: r.store.Conflict(),
			}, nil)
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

func (r *served) history(s *graphsync.Stream, kind graphsync.Kind) error {
	entries, err := r.store.History(kind)
	if err != nil {
		return err
	}
	res := &distpb.Response{Version: graphsync.ToProto(kind, graphsync.VersionOf(r.store.Latest(kind)))}
	for _, e := range entries {
		res.History = append(res.History, &distpb.Stored{
			Version: graphsync.ToProto(kind, e.Version), Bytes: uint64(e.Bytes), Stored: timestamppb.New(e.Stored),
		})
	}
	return s.Send(res, nil)
}

// subscribe pushes each newer document to a node until it goes away. A slow
// node skips versions, so nothing queues for it.
func (r *served) subscribe(s *graphsync.Stream, peer pki.Peer, first *distpb.Subscribe) error {
	var reading sync.WaitGroup
	gone := make(chan struct{})
	r.note(s, peer, first)
	reading.Go(func() {
		defer close(gone)
		for req, err := s.Request(); err == nil; req, err = s.Request() {
			r.note(s, peer, req.GetSubscribe())
		}
	})
	defer func() {
		s.Close()
		reading.Wait()
		r.mu.Lock()
		defer r.mu.Unlock()
		delete(r.subscribers, s)
	}()
	offered := map[graphsync.Kind]region.Version{}
	for _, held := range first.GetHeld() {
		kind, v := graphsync.FromProto(held)
		offered[kind] = v
	}
	for err := s.Send(&distpb.Response{}, nil); ; {
		changed := r.store.Changed()
		for kind, v := range offered {
			if doc := r.store.Latest(kind); err == nil && graphsync.VersionOf(doc).Compare(v) > 0 {
				offered[kind], err = doc.Version, s.Offer(r.store, doc, v, first.GetNoDelta())
			}
		}
		if err != nil {
			return err
		}
		select {
		case <-changed:
		case <-gone:
			return nil
		}
	}
}

// note keeps what a node says it holds, for a rollout.
func (r *served) note(s *graphsync.Stream, peer pki.Peer, says *distpb.Subscribe) {
	subscriber := &distpb.Subscriber{Asn: uint32(peer.AS), Refusal: quicnet.Printable(says.GetRefusal())}
	for _, held := range says.GetHeld() {
		if kind, v := graphsync.FromProto(held); kind == graphsync.Graph {
			subscriber.Graph = graphsync.ToProto(kind, v)
		}
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.subscribers[s] = subscriber
}

func (r *served) subscriberList() []*distpb.Subscriber {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Collect(maps.Values(r.subscribers))
}
