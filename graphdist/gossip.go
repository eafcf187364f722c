package graphdist

import (
	"maps"
	"slices"
	"time"

	"github.com/hashicorp/memberlist"
	"google.golang.org/protobuf/proto"

	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/proto/distpb"
)

// gossip is what memberlist calls, some of it under its own lock, so nothing here may wait or call it back.
type gossip struct{ r *replica }

func (g gossip) NodeMeta(int) []byte { return []byte(g.r.d.Addr().String()) }

func (g gossip) NotifyMsg(data []byte) { g.r.receive(data) }

func (g gossip) GetBroadcasts(int, int) [][]byte { return nil }

func (g gossip) LocalState(bool) []byte {
	return g.r.announcement(slices.Collect(maps.Keys(g.r.d.regions))...)
}

func (g gossip) MergeRemoteState(data []byte, _ bool) { g.r.receive(data) }

func (g gossip) NotifyJoin(n *memberlist.Node) { g.NotifyUpdate(n) }

func (g gossip) NotifyUpdate(n *memberlist.Node) {
	g.r.editPeer(n.Name, func(p *peer) { p.node, p.alive, p.located = *n, true, false })
	g.r.wakeLocator()
}

func (g gossip) NotifyLeave(n *memberlist.Node) {
	g.r.editPeer(n.Name, func(p *peer) { p.alive, p.since = false, time.Now() })
}

// announcement returns the versions held for some regions.
func (r *replica) announcement(regions ...string) []byte {
	a := &distpb.Announcement{Replica: r.name, Address: r.peer(r.name).quicAddress()}
	for _, name := range regions {
		store := r.d.regions[name].store
		for _, kind := range graphsync.Kinds {
			if doc := store.Latest(kind); doc != nil {
				a.Holdings = append(a.Holdings, &distpb.Holding{
					Region: name, Version: graphsync.ToProto(kind, doc.Version), History: store.History(kind).Digest(),
				})
			}
		}
	}
	data, _ := proto.Marshal(a) // Its strings are all ASCII, so this cannot fail.
	return data
}

// announceTo tells a member what is held, in one packet for each region. One that
// misses a packet learns from the next full exchange.
func (r *replica) announceTo(p peer, regions ...string) {
	for name := range r.d.regions {
		if p.alive && (len(regions) == 0 || slices.Contains(regions, name)) {
			_ = r.members.SendBestEffort(&p.node, r.announcement(name))
		}
	}
}

// announceChanges tells every member of each new version at once.
func (r *replica) announceChanges(name string) {
	for changed := r.d.regions[name].store.Changed(); ; {
		select {
		case <-r.d.ctx.Done():
			return
		case <-changed:
		}
		changed = r.d.regions[name].store.Changed()
		for _, p := range r.otherPeers() {
			r.announceTo(p, name)
		}
	}
}

// receive queues what another replica has announced. If the queue is full, it will be announced again.
func (r *replica) receive(data []byte) {
	var a distpb.Announcement
	if proto.Unmarshal(data, &a) != nil || a.GetReplica() == r.name {
		return
	}
	address := a.GetAddress()
	if a.GetReplica() != "" {
		address = r.peer(a.GetReplica()).address
	}
	for _, h := range a.GetHoldings() {
		kind, latest := graphsync.FromProto(h.GetVersion())
		served := r.d.regions[h.GetRegion()]
		if address == "" || served == nil || !slices.Contains(graphsync.Kinds, kind) {
			continue
		}
		select {
		case r.announced <- holding{source{address, served, kind}, a.GetReplica(), latest, h.GetHistory()}:
		default:
		}
	}
}
