// Package node is the daemon of one AS. It holds QUIC sessions with its
// neighbours, floods failures, keeps its graph up to date and serves an admin API.
package node

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/quic-go/quic-go"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/health"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/internal/transport/socket"
	"github.com/dtia-routing/dtia/node/internal/docsync"
	"github.com/dtia-routing/dtia/node/internal/events"
	"github.com/dtia-routing/dtia/node/internal/kernel"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// Node is a running node. Its methods are safe for concurrent use.
type Node struct {
	// These are fixed once the node has started. The state of the links is not
	// here but in a loop, which only post and ask reach.
	config    Config // as at the start; see reloaded
	log       *slog.Logger
	events    *events.Bus
	problems  *health.Problems
	identity  *pki.Identity
	store     *graphsync.Store
	documents *docsync.Syncer
	socket    *socket.Conn
	transport *quic.Transport
	faults    *faultnet.Conn    // nil unless faults can be injected
	kernel    *kernel.Forwarder // nil unless the config asks for it
	tunnel    *runningTunnel    // nil unless the config asks for it
	gateway   *runningGateway   // nil without a TUN device
	forwarder *forwarder
	started   time.Time

	inbox, questions chan func(*loop)

	ctx     context.Context
	workers sync.WaitGroup
	// Close undoes these, last first.
	cleanups []func() error
	close    func() error

	// configMu is held by whatever changes the next three.
	configMu sync.Mutex
	reloaded atomic.Pointer[Config]
	drain    atomic.Pointer[drainState]
	unstored map[string]func() (warning string) // see persist

	// The loop writes these, and any goroutine may read them.
	signed                 atomic.Pointer[region.Signed]
	directory              atomic.Pointer[graphsync.Document]
	table                  atomic.Pointer[pathset.Table]
	linkCount, borderCount atomic.Int64
	live                   sync.Map // from directory.Presence to *liveLink, for each link that is up
}

// Start starts a node from its stored graph, if it has one. It does not wait
// for a distributor or a neighbour.
func Start(config Config) (*Node, error) {
	config, err := config.complete()
	if err != nil {
		return nil, err
	}
	log := cmp.Or(config.Logger, slog.Default()).With("as", uint32(config.ASN))
	n := &Node{
		config: config, log: log, events: events.New(config.ASN, log), problems: health.New(log), started: time.Now(),
		inbox: make(chan func(*loop), maxBatch), questions: make(chan func(*loop)),
		unstored: map[string]func() string{},
	}
	if config.OnEvent != nil {
		n.events.Observe(config.OnEvent)
	}
	n.forwarder = newForwarder(n)
	sessions := newConnector(n)
	n.reloaded.Store(&config)
	ctx, cancel := context.WithCancel(context.Background())
	n.ctx, n.close = ctx, sync.OnceValue(func() error {
		n.leaveTunnel()
		n.configMu.Lock()
		cancel()
		n.configMu.Unlock()
		n.workers.Wait()
		var err error
		for _, cleanup := range slices.Backward(n.cleanups) {
			err = errors.Join(err, cleanup())
		}
		return err
	})
	for _, step := range []func() error{
		n.openState, sessions.listen, n.startDocumentSync, n.serveLookingGlass,
		func() error { return n.startKernel(sessions) },
		func() error { return n.startTunnel(sessions) }, n.startGateway,
		func() error { return n.run(sessions) }, n.serveAdmin, n.serveMetrics,
	} {
		if err := step(); err != nil {
			return nil, errors.Join(err, n.Close())
		}
	}
	n.log.Info("node started", "region", n.identity.Region, "listen", n.Addr().String())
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
	if n.store, err = graphsync.OpenStore(n.config.StateDir, identity.Region, 2, n.log); err != nil {
		return err
	}
	n.store.EnforceRevocations(identity)
	drain, err := loadDrain(n.config.StateDir)
	if err != nil {
		return err
	}
	n.drain.Store(&drain)
	return n.seed(documents)
}

// run installs the stored documents and starts the goroutines. It keeps no reference to the loop.
func (n *Node) run(sessions *connector) error {
	lp := newLoop(n, sessions)
	lp.followBGP()
	lp.installDocuments()
	lp.flush()
	n.checkCertificate()
	n.workers.Go(lp.run)
	n.workers.Go(sessions.accept)
	n.workers.Go(n.forwarder.run)
	n.workers.Go(n.watchCertificate)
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

func (n *Node) isForeign(p directory.Presence) bool { return p.Region != n.identity.Region }

func (n *Node) timers() Timers { return n.reloaded.Load().Timers }

func (n *Node) onClose(stop func()) {
	n.cleanups = append(n.cleanups, func() error {
		stop()
		return nil
	})
}
