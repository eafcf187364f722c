// Package node is the daemon of one AS. It holds QUIC sessions with its
// neighbours, floods failures, keeps its graph up to date and serves an admin API.
package node

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/quic-go/quic-go"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/node/internal/kernel"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// Node is a running node. Its methods are safe for concurrent use.
type Node struct {
	config    Config // as at the start; see reloaded
	log       *slog.Logger
	identity  *pki.Identity
	transport *quic.Transport
	faults    *faultnet.Conn    // nil unless faults can be injected
	kernel    *kernel.Forwarder // nil unless the config asks for it
	shelf     *graphsync.Store
	bootID    uint64
	started   time.Time

	ctx     context.Context
	workers sync.WaitGroup
	// Close undoes these, last first.
	cleanups []func() error
	close    func() error

	inbox         chan func()
	questions     chan func()
	graphRequests chan graphSource
	watchers      watchers
	following     following
	probes        probes
	// steering is held by whatever changes the config or what is drained.
	steering sync.Mutex

	// Any goroutine may read these.
	reloaded               atomic.Pointer[Config]
	signed                 atomic.Pointer[region.Signed]
	table                  atomic.Pointer[pathset.Table]
	linkCount, borderCount atomic.Int64
	directory              atomic.Pointer[graphsync.Document]
	live                   sync.Map // from directory.Presence to *liveLink, for each link that is up
	starved                atomic.Pointer[time.Time]
	refused                atomic.Pointer[refusedDocument]

	loopState
}

// loopState belongs to the loop's goroutine.
type loopState struct {
	machine    *flood.Machine // nil until there is a graph
	links      map[region.ASN]*link
	borders    map[directory.Presence]*border
	offered    reachSets // what the shared borders have been told
	drain      drainState
	claims     claims
	faultAddrs map[directory.Presence]netip.AddrPort
	counters   counters
	preferring preferring
}

// Start starts a node from its stored graph, if it has one. It does not wait
// for a distributor or a neighbour.
func Start(config Config) (*Node, error) {
	config, err := config.complete()
	if err != nil {
		return nil, err
	}
	n := &Node{
		config: config, log: cmp.Or(config.Logger, slog.Default()).With("as", uint32(config.ASN)),
		bootID: rand.Uint64(), started: time.Now(),
		inbox: make(chan func(), maxBatch), questions: make(chan func()), graphRequests: make(chan graphSource, 16),
	}
	n.links = map[region.ASN]*link{}
	n.borders = map[directory.Presence]*border{}
	n.faultAddrs = map[directory.Presence]netip.AddrPort{}
	n.probes.init()
	n.preferring.wanted = config.Preferences
	n.reloaded.Store(&config)
	ctx, cancel := context.WithCancel(context.Background())
	n.ctx, n.close = ctx, sync.OnceValue(func() error {
		n.steering.Lock()
		cancel()
		n.steering.Unlock()
		n.workers.Wait()
		var err error
		for _, cleanup := range slices.Backward(n.cleanups) {
			err = errors.Join(err, cleanup())
		}
		return err
	})
	for _, step := range []func() error{
		n.openState, n.listen, n.startKernel, n.serveLookingGlass, n.run, n.serveAdmin, n.serveMetrics,
	} {
		if err := step(); err != nil {
			return nil, errors.Join(err, n.Close())
		}
	}
	n.log.Info("node started", "region", n.identity.Region, "listen", n.Addr().String())
	if warning := n.identity.Warning(); warning != "" {
		n.log.Warn(warning)
	}
	return n, nil
}

func (n *Node) openState() error {
	identity, documents, err := n.config.open()
	if err != nil {
		return err
	}
	n.identity = identity
	unlock, err := graphsync.Lock(n.config.StateDir)
	if err != nil {
		return err
	}
	n.cleanups = append(n.cleanups, unlock)
	// The version before the last is there to fall back on if the last is damaged.
	if n.shelf, err = graphsync.OpenStore(n.config.StateDir, identity.Region, 2, n.log); err != nil {
		return err
	}
	if n.drain, err = loadDrain(n.config.StateDir); err != nil {
		return err
	}
	return n.seed(documents)
}

// run installs the stored graph and starts the goroutines.
func (n *Node) run() error {
	changed := n.shelf.Changed()
	n.installDocuments()
	n.flush()
	n.workers.Go(n.loop)
	n.workers.Go(func() { n.watchShelf(changed) })
	n.workers.Go(n.syncGraphs)
	n.workers.Go(n.knock)
	n.workers.Go(n.forwardProbes)
	n.follow(n.config.Distributors)
	return nil
}

// Addr returns the UDP address that the node listens on.
func (n *Node) Addr() net.Addr { return n.transport.Conn.LocalAddr() }

// Close says goodbye to the neighbours, stops the node and waits for it.
func (n *Node) Close() error { return n.close() }

// here returns the node of an AS in this region.
func (n *Node) here(a region.ASN) directory.Presence {
	return directory.Presence{AS: a, Region: n.identity.Region}
}

func (n *Node) abroad(p directory.Presence) bool { return p.Region != n.identity.Region }

func (n *Node) timers() Timers { return n.reloaded.Load().Timers }
