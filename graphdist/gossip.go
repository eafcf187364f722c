package graphdist

import (
	"maps"
	"slices"

	"github.com/hashicorp/memberlist"
	"google.golang.org/protobuf/proto"

	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/proto/distpb"
	"github.com/dtia-routing/dtia/region"
)

// gossip is what memberlist calls, some of it under its own lock, so nothing here may wait or call it back.
type gossip struct{ r *replica }

func (g gossip) NodeMeta(int) []byte { return []byte(g.r.d.Addr().String()) }

func (g gossip) NotifyMsg(data []byte) { g.r.hear(data) }

func (g gossip) GetBroadcasts(int, int) [][]byte { return nil }

func (g gossip) LocalState(bool) []byte {
	return g.r.announcement(slices.Collect(maps.Keys(g.r.d.regions))...)
}

func (g gossip) MergeRemoteState(data []byte, _ bool) { g.r.hear(data) }

func (g gossip) NotifyJoin(n *memberlist.Node) { g.NotifyUpdate(n) }

func (g gossip) NotifyUpdate(n *memberlist.Node) {
	g.r.mu.Lock()
	defer g.r.mu.Unlock()
	g.r.peers[n.Name] = *n
}

func (g gossip) NotifyLeave(n *memberlist.Node) {
	g.r.mu.Lock()
	defer g.r.mu.Unlock()
	delete(g.r.peers, n.Name)
}

// announcement returns the versions held for some regions.
func (r *replica) announcement(regions ...string) []byte {
	a := &distpb.Announcement{Address: r.address()}
	for _, name := range regions {
		for _, kind := range graphsync.Kinds {
			if doc := r.d.regions[name].store.Latest(kind); doc != nil {
				a.Holdings = append(a.Holdings, &distpb.Holding{
					Region: name, Version: graphsync.ToProto(kind, doc.Version),
				})
			}
		}
	}
	data, _ := proto.Marshal(a) // Its strings are all ASCII, so this cannot fail.
	return data
}

// announceChanges tells every member of each new version at once. One that
// misses the packet learns from the next full exchange.
func (r *replica) announceChanges(name string) {
	for changed := r.d.regions[name].store.Changed(); ; {
		select {
		case <-r.d.ctx.Done():
			return
		case <-changed:
		}
		changed = r.d.regions[name].store.Changed()
		news := r.announcement(name)
		for _, member := range r.live() {
			_ = r.members.SendBestEffort(&member, news)
		}
	}
}

// want is a version that another replica has and this one lacks.
type want struct {
	address string
	served  *served
	kind    graphsync.Kind
	version region.Version
}

func (w want) open() bool {
	return w.version.Compare(graphsync.VersionOf(w.served.store.Latest(w.kind))) > 0
}

func (r *replica) hear(data []byte) {
	var a distpb.Announcement
	if proto.Unmarshal(data, &a) != nil {
		return
	}
	for _, h := range a.GetHoldings() {
		w := want{address: a.GetAddress(), served: r.d.regions[h.GetRegion()]}
		w.kind, w.version = graphsync.FromProto(h.GetVersion())
		if w.served == nil || !slices.Contains(graphsync.Kinds, w.kind) {
			continue
		}
		w.served.store.NoteConflict(w.kind, w.version)
		if w.open() {
			select {
			case r.wanted <- w:
			default: // It will be announced again.
			}
		}
	}
}

// pull fetches and verifies what others have announced. Gossip is only a hint:
// nothing is stored that the region's key has not signed.
func (r *replica) pull() {
	for {
		select {
		case <-r.d.ctx.Done():
			return
		case w := <-r.wanted:
			if !w.open() {
				continue
			}
			caller := graphsync.Caller{Transport: r.d.transport, Identity: w.served.identity}
			if err := caller.Pull(r.d.ctx, graphsync.Server{Address: w.address}, w.served.store, w.kind); err != nil {
				r.trouble("cannot pull from a replica", w.address, err)
			} else {
				r.d.log.Info("pulled from a replica", "region", w.served.identity.Region, "kind",
					w.kind, "version", w.version.String(), "replica", w.address)
			}
		}
	}
}
