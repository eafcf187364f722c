package publisher

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/proto/distpb"
	"github.com/dtia-routing/dtia/region"
)

// stragglerWait is how long the other distributors have once one has answered.
const stragglerWait = time.Second

// preferNewest turns to the named distributor that holds the newest document of
// a kind. Building on a replica that lags would give two documents one number.
func (p *Publisher) preferNewest(ctx context.Context, kind graphsync.Kind) {
	if len(p.distributors) < 2 {
		return
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	type answer struct {
		address string
		latest  region.Version
	}
	answers := make([]answer, len(p.distributors))
	answered := sync.OnceFunc(func() { time.AfterFunc(stragglerWait, cancel) })
	var asking sync.WaitGroup
	for i, address := range p.distributors {
		asking.Go(func() {
			request := &distpb.Request{Body: &distpb.Request_History{History: &distpb.History{Kind: string(kind)}}}
			// The request that follows reports any failure.
			if res, _, err := p.caller.Call(ctx, graphsync.Server{Address: address}, request, nil); err == nil {
				_, latest := graphsync.FromProto(res.GetVersion())
				answers[i] = answer{address, latest}
				answered()
			}
		})
	}
	asking.Wait()
	answers = slices.DeleteFunc(answers, func(a answer) bool { return a.address == "" })
	if len(answers) > 0 {
		p.prefer(slices.MaxFunc(answers, func(a, b answer) int { return a.latest.Compare(b.latest) }).address)
	}
}
