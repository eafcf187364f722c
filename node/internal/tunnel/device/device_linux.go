package device

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"net/netip"
	"slices"
	"sync"

	"github.com/vishvananda/netlink"

	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/internal/health"
	"github.com/dtia-routing/dtia/internal/transport/hostcheck"
	"github.com/dtia-routing/dtia/node/internal/fib"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// Supported returns nil on Linux.
func Supported() error { return nil }

// Device keeps a tunnel's devices, routes and rules in place. Its Queue is that of the main device, whose packets
// start in state up. Its methods are safe for concurrent use, and those that set something do not wait for the kernel.
type Device struct {
	*Queue
	log      *slog.Logger
	problems *health.Problems
	syncer   *syncer
	loop     *fib.Loop
	watcher  *fib.Watcher
	stop     context.CancelFunc
	worker   sync.WaitGroup
	close    func() error

	mu sync.Mutex
	// wanted is replaced and never changed, and done is what the kernel is in step with.
	wanted, done *settings
	status       Status
}

// settings is what the routes depend on, apart from the host.
type settings struct {
	prefixes *prefixmap.Map
	extra    []netip.Prefix
	arrivals map[string]pathset.State
}

// Open makes the main device in the network namespace of the process, and deletes what a killed node left.
func Open(config Config, self region.ASN, log *slog.Logger, problems *health.Problems) (*Device, error) {
	config, err := config.Complete()
	if err != nil {
		return nil, err
	}
	d := &Device{
		log: log, problems: problems, loop: fib.NewLoop(),
		wanted: &settings{prefixes: new(prefixmap.Map), extra: slices.Clone(config.Extra)},
	}
	if d.syncer, err = newSyncer(config, self, func() { d.loop.Wake(fib.Links) }); err != nil {
		return nil, err
	}
	d.Queue = &d.syncer.links[0].Queue
	d.watcher, err = d.syncer.table.Watch(fib.WatchConfig{
		FirstTable: config.Table, Tables: tables, Carries: d.syncer.owns, Changed: d.loop.Wake,
	})
	if err != nil {
		return nil, errors.Join(err, d.syncer.close())
	}
	ctx, stop := context.WithCancel(context.Background())
	d.stop = stop
	if err := d.round(ctx, fib.Anything); err != nil {
		return nil, errors.Join(err, d.stopWorkers(), d.syncer.close())
	}
	d.report(true, nil)
	d.close = sync.OnceValue(func() error { return errors.Join(d.stopWorkers(), d.syncer.close()) })
	d.worker.Go(func() {
		d.loop.Run(ctx, func(change fib.Change) error { return d.round(ctx, change) }, d.report)
	})
	return d, nil
}

// SetPrefixes replaces the prefix map, which must not change afterwards. Nil is like an empty one.
func (d *Device) SetPrefixes(prefixes *prefixmap.Map) {
	if prefixes == nil {
		prefixes = new(prefixmap.Map)
	}
	d.set(func(s *settings) { s.prefixes = prefixes })
}

// SetExtra replaces the config's extra prefixes.
func (d *Device) SetExtra(prefixes []netip.Prefix) error {
	if err := checkExtra(prefixes); err != nil {
		return err
	}
	d.set(func(s *settings) { s.extra = slices.Clone(prefixes) })
	return nil
}

// SetArrivals says in which state, down or peered, traffic from each of a gateway's interfaces enters.
// An interface need not exist yet.
func (d *Device) SetArrivals(arrivals map[string]pathset.State) error {
	if err := d.syncer.config.checkArrivals(arrivals); err != nil {
		return err
	}
	d.set(func(s *settings) { s.arrivals = maps.Clone(arrivals) })
	return nil
}

func (d *Device) set(change func(*settings)) {
	d.mu.Lock()
	defer d.mu.Unlock()
	s := *d.wanted
	change(&s)
	if old := d.wanted; s.prefixes != old.prefixes || !slices.Equal(s.extra, old.extra) ||
		!maps.Equal(s.arrivals, old.arrivals) {
		d.wanted = &s
		d.loop.Wake(0)
	}
}

// Arrivals returns the packets that enter in state up, down or peered. Read waits while no interface has the state.
// Packets for the host are written to the Device itself.
func (d *Device) Arrivals(state pathset.State) *Queue {
	return &d.syncer.links[slices.Index(arrivalStates[:], state)].Queue
}

// Status returns the state of the devices and routes.
func (d *Device) Status() Status {
	d.mu.Lock()
	defer d.mu.Unlock()
	status := d.status
	status.InSync = status.InSync && d.done == d.wanted
	return status
}

// Overflows returns the packets that the kernel has dropped because a device's queue was
// full. The count of a device that is made again starts afresh.
func (d *Device) Overflows() (packets uint64) {
	for i := range d.syncer.links {
		if index := d.syncer.links[i].index.Load(); index != 0 {
			if l, err := netlink.LinkByIndex(int(index)); err == nil && l.Attrs().Statistics != nil {
				packets += l.Attrs().Statistics.TxDropped
			}
		}
	}
	return packets
}

func (d *Device) round(ctx context.Context, change fib.Change) error {
	d.mu.Lock()
	wanted := d.wanted
	d.mu.Unlock()
	return d.syncer.sync(wanted, change, ctx.Err)
}

func (d *Device) report(ok bool, lasting error) {
	s := d.syncer
	hostcheck.Replace(d.problems, slices.Concat(s.table.Problems(lasting), s.problems),
		hostcheck.OutOfSync, hostcheck.ForeignRoutes, hostcheck.HiddenPrefixes, hostcheck.ForwardingOff,
		hostcheck.ReversePath, hostcheck.NoSourceAddress, hostcheck.NoIPv6)
	status := Status{ok, s.table.Counts()}
	d.mu.Lock()
	repaired := status.Repairs - d.status.Repairs
	d.status, d.done = status, s.settings
	d.mu.Unlock()
	fib.LogRepairs(d.log, repaired)
}

// Close deletes the devices, routes and rules, and ends each Read.
func (d *Device) Close() error { return d.close() }

func (d *Device) stopWorkers() error {
	err := d.watcher.Close()
	d.stop()
	d.worker.Wait()
	return err
}
