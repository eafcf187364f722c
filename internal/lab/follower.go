package lab

import (
	"context"

	"github.com/dtia-routing/dtia/internal/transport/adminnet"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// follower fetches the events of nodes that run in other processes.
type follower struct {
	ctx    context.Context
	socket string
	note   func(*adminpb.Event)
	// watches holds for each node a context that ends with its watch.
	watches map[region.ASN]context.Context
}

// follow watches each running node that is not being watched.
func (f *follower) follow(running []region.ASN) {
	watches := map[region.ASN]context.Context{}
	for _, a := range running {
		watches[a] = f.watches[a]
		if watches[a] == nil || watches[a].Err() != nil {
			ctx, cancel := context.WithCancel(f.ctx)
			watches[a] = ctx
			go func() {
				defer cancel()
				f.watch(ctx, a)
			}()
		}
	}
	f.watches = watches
}

// watch returns when the node dies or cannot be watched. The next step tries again.
func (f *follower) watch(ctx context.Context, a region.ASN) {
	stream, err := adminnet.Target{Socket: f.socket, AS: a}.Node().Watch(ctx, &adminpb.WatchRequest{})
	if err != nil {
		return
	}
	defer stream.Close()
	for stream.Receive() {
		if e := stream.Msg().GetEvent(); e != nil {
			f.note(e)
		}
	}
}
