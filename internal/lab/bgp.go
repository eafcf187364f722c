package lab

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/node"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// BGPPlatform is a Platform that can run BGP daemons too. Calls to StartRouter may overlap with each other.
type BGPPlatform interface {
	Platform
	// StartRouter starts the daemon of an AS of Topology.BGP.
	StartRouter(context.Context, RouterConfig) (Router, error)
	// Updates returns the UPDATE messages that each AS has received, and when the last came.
	Updates() (byAS map[region.ASN]int, last time.Time)
	// Backlog reports whether an AS has UPDATEs that it has not read, or that a neighbour has not acknowledged.
	// It leaves out the neighbours for which works is false.
	Backlog(a region.ASN, works func(neighbor region.ASN) bool) (bool, error)
}

// RouterConfig is what a BGP daemon needs beside its addresses.
type RouterConfig struct {
	ASN region.ASN
	// Neighbors holds the label of the arc to each.
	Neighbors map[region.ASN]region.Rel
	// Hello is the interval of BFD between daemons. A session with a gateway has none, and ends after HoldTime.
	Hello, HoldTime time.Duration
}

// Router is one run of a BGP daemon.
type Router interface {
	// Established returns the neighbours that it has a session with. It fails if the daemon has died by itself.
	Established(context.Context) ([]region.ASN, error)
	Table(context.Context) (scenario.Table, error)
	// Pause and Kill are as for a Node.
	Pause(context.Context, time.Duration) error
	Kill()
}

// routers is the BGP side of a lab, and its scenario.BGP.
type routers struct {
	platform BGPPlatform
	ases     map[region.ASN]bool
	graph    *region.Graph
	hello    time.Duration

	// cut holds the links that were cut since the last rest. A session that lived through a cut or a pause may still
	// time out until doubtfulUntil.
	cut           map[region.Link]bool
	doubtfulUntil time.Time

	mu      sync.Mutex
	running map[region.ASN]Router
}

// newRouters returns nil if no AS runs BGP.
func newRouters(g *region.Graph, options Options) (*routers, error) {
	if len(options.BGP) == 0 {
		return nil, nil
	}
	b := &routers{graph: g, ases: map[region.ASN]bool{}, cut: map[region.Link]bool{}, running: map[region.ASN]Router{}}
	for _, a := range options.BGP {
		b.ases[a] = true
	}
	b.platform, _ = options.Platform.(BGPPlatform)
	if b.platform == nil || !options.Tunnel && len(b.ases) < g.Len() {
		return nil, errors.New("BGP daemons need --netns, and the gateways beside them --tunnel")
	}
	return b, scenario.CheckBGP(g, b.ases)
}

// BGP implements scenario.BesideBGP.
func (c *core) BGP() scenario.BGP {
	if c.routers == nil {
		return nil
	}
	return c.routers
}

func (b *routers) ASes() map[region.ASN]bool {
	if b == nil {
		return nil
	}
	return b.ases
}

func (b *routers) Updates() map[region.ASN]int {
	byAS, _ := b.platform.Updates()
	return byAS
}

// has reports whether an AS runs BGP. It works on nil.
func (b *routers) has(a region.ASN) bool { return b.ASes()[a] }

// holdTime is three hellos, in whole seconds and no less than BGP allows.
func (b *routers) holdTime() time.Duration {
	return multiplier * (b.hello + time.Second - 1).Truncate(time.Second)
}

func (b *routers) neighbors(a region.ASN) map[region.ASN]region.Rel {
	neighbors := map[region.ASN]region.Rel{}
	if i, ok := b.graph.Index(a); ok {
		for j, rel := range b.graph.Neighbors(i) {
			neighbors[b.graph.ASN(j)] = rel
		}
	}
	return neighbors
}

// gatewayConfig returns a node's sessions without their addresses, or nil if it has none. It works on nil.
func (b *routers) gatewayConfig(a region.ASN) *node.BGP {
	if b == nil {
		return nil
	}
	var sessions []node.BGPNeighbor
	for _, n := range slices.Sorted(maps.Keys(b.neighbors(a))) {
		if b.ases[n] {
			sessions = append(sessions, node.BGPNeighbor{ASN: n, HoldTime: node.Duration(b.holdTime())})
		}
	}
	if sessions == nil {
		return nil
	}
	return &node.BGP{Neighbors: sessions}
}

func (b *routers) startAll(ctx context.Context) error {
	starting, ctx := errgroup.WithContext(ctx)
	starting.SetLimit(startingAtOnce)
	for a := range b.ases {
		starting.Go(func() error { return b.start(ctx, a) })
	}
	return starting.Wait()
}

func (b *routers) start(ctx context.Context, a region.ASN) error {
	r, err := b.platform.StartRouter(ctx, RouterConfig{a, b.neighbors(a), b.hello, b.holdTime()})
	if err != nil {
		return fmt.Errorf("starting the BGP daemon of %v: %w", a, err)
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.running[a] = r
	return nil
}

// router returns nil if the daemon has crashed.
func (b *routers) router(a region.ASN) Router {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.running[a]
}

func (b *routers) crash(a region.ASN) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.running[a].Kill()
	delete(b.running, a)
}

// statuses counts a daemon that does not answer as crashed.
func (b *routers) statuses(ctx context.Context) (all []*adminpb.RouterStatus) {
	updates := b.Updates()
	for _, a := range slices.Sorted(maps.Keys(b.ases)) {
		s := &adminpb.RouterStatus{Asn: uint32(a), Sessions: uint32(len(b.neighbors(a))), Updates: uint64(updates[a])}
		if r := b.router(a); r != nil {
			established, err := r.Established(ctx)
			s.Running, s.Established = err == nil, uint32(len(established))
		}
		all = append(all, s)
	}
	return all
}
