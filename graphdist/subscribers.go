package graphdist

import (
	"maps"
	"slices"
	"sync"

	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/internal/text/textfmt"
	"github.com/dtia-routing/dtia/proto/distpb"
	"github.com/dtia-routing/dtia/region"
)

// subscribe pushes each newer document to a node until it goes away. A slow
// node skips versions, so nothing queues for it.
func (r *served) subscribe(s *graphsync.Stream, peer pki.Peer, first *distpb.Subscribe) error {
	var reading sync.WaitGroup
	gone := make(chan struct{})
	r.recordSubscriber(s, peer, first)
	reading.Go(func() {
		defer close(gone)
		for req, err := s.Request(); err == nil; req, err = s.Request() {
			r.recordSubscriber(s, peer, req.GetSubscribe())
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

// recordSubscriber keeps what a node says it holds, for a rollout.
func (r *served) recordSubscriber(s *graphsync.Stream, peer pki.Peer, says *distpb.Subscribe) {
	subscriber := &distpb.Subscriber{Asn: uint32(peer.AS), Refusal: textfmt.FromPeer(says.GetRefusal())}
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
