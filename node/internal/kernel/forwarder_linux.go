package kernel

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"

	"golang.org/x/sys/unix"

	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/internal/health"
	"github.com/dtia-routing/dtia/node/internal/fib"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// Supported returns nil on Linux.
func Supported() error { return nil }

// Forwarder keeps the kernel in step with a Source. Its methods are safe for concurrent use.
type Forwarder struct {
	source     Source
	table      *fib.Table
	loop       *fib.Loop
	watcher    *fib.Watcher
	links      *linkMonitor
	noPrefixes prefixmap.Map
	stop       context.CancelFunc
	workers    sync.WaitGroup
	// urgent says that a link may have failed, which must not wait for the end of a round.
	urgent atomic.Bool

	// These belong to the loop. The syncer is nil until there is a table.
	syncer  *syncer
	current inputs
	// seenLinks is the count of changes to interfaces that the gateways reflect, or -1 after an error.
	seenLinks    int
	hostProblems []health.Problem

	mu     sync.Mutex
	wanted inputs
	config Config
	done   inputs // what the kernel is in step with
	status Status
}

// inputs is all that the routes depend on.
type inputs struct {
	table    *pathset.Table
	prefixes *prefixmap.Map
	// These count the reloads, and the changes to interfaces.
	reloads, links int
}

// Start starts to forward in the network namespace of the process. The config is complete.
func Start(config Config, source Source) (*Forwarder, error) {
	table, err := fib.Open(config.Protocol)
	if err != nil {
		return nil, err
	}
	f := &Forwarder{source: source, config: config, table: table, loop: fib.NewLoop()}
	if err := f.open(); err != nil {
		return nil, errors.Join(err, table.Close())
	}
	ctx, stop := context.WithCancel(context.Background())
	f.stop = stop
	f.workers.Go(func() {
		f.loop.Run(ctx, func(change fib.Change) error { return f.round(ctx, change) }, f.report)
	})
	f.workers.Go(func() { f.links.run(ctx) })
	return f, nil
}

func (f *Forwarder) open() (err error) {
	switch err := f.table.ProbeNexthops(); {
	case errors.Is(err, unix.EPERM):
		return errors.New("kernel forwarding needs the capability CAP_NET_ADMIN")
	case err != nil:
		return errors.New("kernel forwarding needs nexthop groups, as in Linux 5.13 and later")
	}
	if f.links, err = newLinkMonitor(f.config, f.source); err != nil {
		return err
	}
	f.watcher, err = f.table.Watch(fib.WatchConfig{
		FirstTable: f.config.Table, Tables: states, Changed: f.hostChanged,
		Carries: func(index uint32) bool { return index == fib.Loopback },
	})
	if err != nil {
		return errors.Join(err, f.links.conn.Close())
	}
	return nil
}

func (f *Forwarder) hostChanged(change fib.Change) {
	if change&fib.Links != 0 {
		f.mu.Lock()
		f.wanted.links++
		f.mu.Unlock()
		f.urgent.Store(true)
	}
	f.loop.Wake(change)
	f.links.loop.Wake(change)
}

// Changed says that the Source may have a new table, prefix map or session.
func (f *Forwarder) Changed() {
	f.urgent.Store(true)
	f.loop.Wake(0)
	f.links.loop.Wake(0)
}

// Reconfigure replaces the neighbours, and checks all that the kernel holds.
func (f *Forwarder) Reconfigure(neighbors []Neighbor) {
	f.links.setNeighbors(neighbors)
	f.mu.Lock()
	f.config.Neighbors = neighbors
	f.wanted.reloads++
	f.mu.Unlock()
	f.hostChanged(fib.Anything)
}

// LinkError returns why the interface to a neighbour carries no traffic, or nil.
func (f *Forwarder) LinkError(a region.ASN) error { return f.links.linkError(a) }

func (f *Forwarder) latest() (inputs, Config) {
	table, prefixes := f.source.Table(), cmp.Or(f.source.Prefixes(), &f.noPrefixes)
	f.mu.Lock()
	defer f.mu.Unlock()
	return inputs{table, prefixes, f.wanted.reloads, f.wanted.links}, f.config
}

// round installs the latest table, and looks into a change. Before that and
// all the while, it takes traffic off the links that fail.
func (f *Forwarder) round(ctx context.Context, change fib.Change) error {
	f.urgent.Store(false)
	in, config := f.latest()
	if in.table == nil {
		return nil
	}
	if f.syncer == nil {
		if err := f.table.Adopt(); err != nil {
			return err
		}
		change = fib.Links | fib.Host
	}
	if f.syncer == nil || !slices.Equal(config.Neighbors, f.syncer.config.Neighbors) {
		f.syncer = &syncer{config: config, table: f.table}
		change |= fib.Links | fib.Host
	}
	s := f.syncer
	f.current = in
	pause := func() error {
		if f.urgent.Load() && f.urgent.Swap(false) {
			if now, _ := f.latest(); now.table != nil && now != in {
				return f.leaveFailedLinks(now, false)
			}
		}
		return ctx.Err()
	}
	// A new route of the host can be what makes a gateway reachable.
	refused := f.leaveFailedLinks(in, change&^fib.Host != 0 || change != 0 && s.refused != nil)
	if f.seenLinks < 0 {
		return refused
	}
	rebuild := s.graph != in.table.Graph() || s.prefixes != in.prefixes
	if rebuild || change&fib.Host != 0 {
		f.checkHost()
	}
	if change&fib.Installed != 0 {
		// This repeats whatever was refused. A refusal does not end the round, which may drop the request.
		refused = f.table.Reconcile(pause)
	}
	if change&fib.Host != 0 {
		host, err := f.table.HostRoutes()
		if err != nil {
			return errors.Join(refused, err)
		}
		s.host = host
	}
	refused = errors.Join(refused, s.sync(in.table, in.prefixes, pause))
	if rebuild {
		f.links.loop.Wake(fib.Host) // A session may now follow one of the new routes.
	} else if change&fib.Host != 0 {
		refused = errors.Join(refused, s.setRules(in.table, in.prefixes), f.table.Flush())
	}
	return refused
}

func (f *Forwarder) leaveFailedLinks(in inputs, refresh bool) error {
	if refresh || in.links != f.seenLinks {
		f.seenLinks = in.links
		if err := f.syncer.refreshGateways(); err != nil {
			f.seenLinks = -1
			return err
		}
	}
	return f.syncer.leaveFailedLinks(in.table)
}

// Close stops the Forwarder and deletes its routes, rules and nexthops.
func (f *Forwarder) Close() error {
	return errors.Join(f.stopWorkers(), f.table.Clear(), f.table.Close())
}

func (f *Forwarder) stopWorkers() error {
	err := f.watcher.Close()
	f.stop()
	f.workers.Wait()
	return errors.Join(err, f.links.conn.Close())
}
