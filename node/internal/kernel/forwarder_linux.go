package kernel

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/internal/transport/rtnl"
	"github.com/dtia-routing/dtia/pathset"
)

// After the kernel refuses something, the pause before the next try grows between these two.
const minRetry, maxRetry = 10 * time.Millisecond, 10 * time.Second

// Supported returns nil on Linux.
func Supported() error { return nil }

// Forwarder keeps the kernel in step with a Source. Its methods are safe for concurrent use.
type Forwarder struct {
	source     Source
	lock       net.Conn
	fib        *fib
	carrier    *carrier
	wake       chan struct{}
	noPrefixes prefixmap.Map
	stop       context.CancelFunc
	workers    sync.WaitGroup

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
	// These count the changes to the config and to the neighbours' interfaces.
	configs, devices int
}

// Start starts to forward in the network namespace of the calling thread. The config is complete.
func Start(config Config, source Source) (*Forwarder, error) {
	ctx, stop := context.WithCancel(context.Background())
	f := &Forwarder{source: source, config: config, stop: stop, wake: make(chan struct{}, 1)}
	if err := f.open(); err != nil {
		return nil, errors.Join(err, f.release())
	}
	f.workers.Go(func() { f.run(ctx) })
	f.workers.Go(f.carrier.watch)
	return f, nil
}

func (f *Forwarder) open() error {
	// An abstract socket belongs to its network namespace, and goes when the process does.
	lock, err := net.ListenUnixgram("unixgram", &net.UnixAddr{Name: fmt.Sprintf("@dtia-kernel-%d", f.config.Protocol)})
	if errors.Is(err, unix.EADDRINUSE) {
		return fmt.Errorf("another node already forwards under protocol %d here; "+
			"give each node a network namespace of its own", f.config.Protocol)
	} else if err != nil {
		return err
	}
	f.lock = lock
	conn, err := rtnl.Open(0)
	if err != nil {
		return err
	}
	f.fib = &fib{wire: wire{f.config.Protocol}, conn: conn}
	// No nexthop has the number 0, so this changes nothing.
	switch err := conn.Do(deleteNexthop(0)); {
	case errors.Is(err, unix.EPERM):
		return errors.New("kernel forwarding needs the capability CAP_NET_ADMIN")
	case errors.Is(err, unix.EOPNOTSUPP):
		return errors.New("kernel forwarding needs nexthop groups, as in Linux 5.13 and later")
	}
	f.carrier, err = newCarrier(f.config.Neighbors, f.source, func() { f.note(func() { f.wanted.devices++ }) })
	return err
}

// Changed says that the Source may have a new table or prefix map.
func (f *Forwarder) Changed() { f.note(func() {}) }

// Reconfigure replaces the neighbours, and checks all that the kernel holds.
func (f *Forwarder) Reconfigure(neighbors []Neighbor) {
	f.carrier.setNeighbors(neighbors)
	f.note(func() { f.config.Neighbors, f.wanted.configs = neighbors, f.wanted.configs+1 })
}

func (f *Forwarder) note(change func()) {
	f.mu.Lock()
	change()
	f.mu.Unlock()
	select {
	case f.wake <- struct{}{}:
	default:
	}
}

func (f *Forwarder) latest() (inputs, Config) {
	table, prefixes := f.source.Table(), cmp.Or(f.source.Prefixes(), &f.noPrefixes)
	f.mu.Lock()
	defer f.mu.Unlock()
	return inputs{table, prefixes, f.wanted.configs, f.wanted.devices}, f.config
}

func (f *Forwarder) run(ctx context.Context) {
	var s *syncer
	var last inputs
	for wait := minRetry; ctx.Err() == nil; {
		var retry <-chan time.Time
		if in, config := f.latest(); in.table != nil && (s == nil || in != last) {
			var err error
			if s == nil || in.configs != last.configs {
				s = &syncer{config: config, fib: f.fib, devices: -1}
				err = f.fib.read()
			}
			last = in
			if err == nil {
				err = f.round(ctx, s, in)
			}
			if ctx.Err() != nil {
				return
			}
			// A link that failed meanwhile explains an error.
			if now, _ := f.latest(); err == nil || now.devices == in.devices {
				f.report(s, in, err)
			}
			if err == nil {
				wait = minRetry
				continue
			}
			s, retry, wait = nil, time.After(wait), min(2*wait, maxRetry)
		}
		select {
		case <-ctx.Done():
		case <-f.wake:
		case <-retry:
		}
	}
}

// round installs one table. Before that and all the while, it takes traffic off the links that fail.
func (f *Forwarder) round(ctx context.Context, s *syncer, in inputs) error {
	react := func(in inputs) error {
		if in.devices != s.devices {
			s.devices = in.devices
			if err := s.refreshGateways(); err != nil {
				return err
			}
		}
		return s.leaveFailedLinks(in.table)
	}
	if err := react(in); err != nil {
		return err
	}
	return s.sync(in.table, in.prefixes, func() error {
		select {
		case <-f.wake:
			if now, _ := f.latest(); now.table != nil && now != in {
				return react(now)
			}
		default:
		}
		return ctx.Err()
	})
}

// report stores the Status after a round, and logs the warnings that are new.
func (f *Forwarder) report(s *syncer, in inputs, err error) {
	status := Status{
		InSync: err == nil, Routes: len(f.fib.routes), Groups: len(s.groups),
		Requests: f.fib.requests, Warnings: s.warnings(in.table),
	}
	if err != nil {
		status.Warnings = append(status.Warnings, "the kernel's routes are out of date: "+err.Error())
	}
	f.mu.Lock()
	old := f.status.Warnings
	f.status, f.done = status, in
	f.mu.Unlock()
	for _, warning := range status.Warnings {
		if !slices.Contains(old, warning) {
			f.source.Log.Warn(warning)
		}
	}
}

func (s *syncer) warnings(t *pathset.Table) []string {
	warnings := slices.Clone(s.unusable)
	if taken := len(s.fib.taken); taken > 0 {
		warnings = append(warnings,
			fmt.Sprintf("routes of another program stand in for %d of the node's in its tables", taken))
	}
	self, _ := t.Graph().Index(t.Self())
	missing := t.Graph().Degree(self)
	for _, n := range s.config.Neighbors {
		if _, ok := t.Graph().Rel(t.Self(), n.ASN); ok {
			missing--
		}
	}
	if missing > 0 {
		warnings = append(warnings,
			fmt.Sprintf("[[kernel.neighbor]] is missing for %d of the graph's neighbours, "+
				"so no IP traffic goes to them", missing))
	}
	for f, name := range [families]string{"net.ipv4.ip_forward", "net.ipv6.conf.all.forwarding"} {
		value, _ := os.ReadFile("/proc/sys/" + strings.ReplaceAll(name, ".", "/"))
		if s.carries(family(f)) && string(value) == "0\n" {
			warnings = append(warnings, "the host carries no transit traffic, since the sysctl "+name+" is 0")
		}
	}
	return warnings
}

// Status returns the state of the kernel's routes.
func (f *Forwarder) Status() Status {
	in, _ := f.latest()
	f.mu.Lock()
	defer f.mu.Unlock()
	status := f.status
	status.InSync = status.InSync && in == f.done
	return status
}

// Close stops the Forwarder and deletes its routes, rules and nexthops.
func (f *Forwarder) Close() error {
	f.stop()
	f.carrier.interrupt()
	f.workers.Wait()
	err := f.fib.read()
	f.fib.sweep(keep{})
	return errors.Join(err, f.fib.flush(), f.release())
}

func (f *Forwarder) release() (err error) {
	f.stop()
	if f.carrier != nil {
		err = f.carrier.queries.Close()
	}
	if f.fib != nil {
		err = errors.Join(err, f.fib.conn.Close())
	}
	if f.lock != nil {
		err = errors.Join(err, f.lock.Close())
	}
	return err
}
