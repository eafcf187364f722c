package graphdist

import (
	"errors"
	"time"

	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/proto/distpb"
	"github.com/dtia-routing/dtia/region"
)

// source is one kind of one region's documents at another replica.
type source struct {
	address string
	served  *served
	kind    graphsync.Kind
}

// holding is what a source has announced. A released distributor announces neither its name nor a digest.
type holding struct {
	source
	replica string
	latest  region.Version
	digest  uint64
}

// comparison is all that the outcome of comparing two histories depends on.
type comparison struct {
	theirs  holding
	ours    uint64
	reloads uint64
}

// pull compares histories with each replica that announces another one, and copies what is missing. Gossip is only a
// hint: nothing is stored that the region's key has not signed. Histories can differ for good, as when replicas keep
// different numbers of versions, so a comparison that succeeded is not repeated until something changes.
func (r *replica) pull() {
	done := map[source]comparison{}
	failed := map[source]time.Time{}
	for {
		var h holding
		select {
		case <-r.d.ctx.Done():
			return
		case h = <-r.announced:
		}
		now := comparison{h, h.served.store.History(h.kind).Digest(), r.reloads.Load()}
		if now.ours == h.digest || done[h.source] == now || time.Since(failed[h.source]) < syncInterval {
			continue
		}
		if err := r.pullFrom(h); err != nil {
			failed[h.source] = time.Now()
			r.raise(problemPull, h.address, "cannot pull from the replica at %s: %v", h.address, err)
		} else {
			done[h.source] = now
		}
	}
}

func (r *replica) pullFrom(h holding) error {
	caller, server := r.d.caller(h.served), graphsync.Server{Address: h.address}
	request := &distpb.Request{Body: &distpb.Request_History{History: &distpb.History{Kind: string(h.kind)}}}
	res, _, err := caller.Call(r.d.ctx, server, request, nil)
	if err != nil {
		return err
	}
	if res.GetReplica() == r.name {
		return errors.New("the address that it announces leads to this distributor; set its advertise")
	}
	stored, err := caller.PullHistory(r.d.ctx, server, h.served.store, h.kind,
		graphsync.HistoryFromProto(res.GetHistory()))
	for _, v := range stored {
		r.d.log.Info("pulled from a replica", "region", h.served.identity.Region, "kind", h.kind,
			"version", v.String(), "replica", h.address)
	}
	return err
}
