package fib

import (
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/dtia-routing/dtia/internal/health"
	"github.com/dtia-routing/dtia/internal/route/routeview"
	"github.com/dtia-routing/dtia/internal/transport/hostcheck"
	"github.com/dtia-routing/dtia/internal/transport/rtnl"
)

const (
	create  = unix.NLM_F_CREATE | unix.NLM_F_EXCL
	replace = unix.NLM_F_CREATE | unix.NLM_F_REPLACE
)

// Table is the routes, rules and nexthops that a node wants. A change is queued until Flush. What the kernel
// refuses stays wanted, and Reconcile tries it again. A Table is for one goroutine.
type Table struct {
	protocol uint8
	lock     net.Conn
	// The long dump of the node's routes has a socket of its own, so that its pauses can both read and write.
	writer, reader, routeReader *rtnl.Conn

	routes           map[Route]routeState
	generation, scan uint16
	// conflicts holds the wanted routes whose place a route of another program has.
	conflicts map[Route]bool
	// throws holds the routes of SetPrecedence.
	throws   map[Route]bool
	rules    []Rule
	nexthops map[uint32]Nexthop
	// foreignIDs holds the numbers of other programs' nexthops.
	foreignIDs map[uint32]bool
	lastID     uint32

	requests, repairs uint64
	// How long the last reading of the node's routes and of the host's took, by which a Watcher paces itself.
	reconcileTime, hostTime atomic.Int64
}

// Open takes a protocol number in the network namespace of the calling thread.
func Open(protocol uint8) (*Table, error) {
	// An abstract socket belongs to its network namespace, and goes when the process does.
	lock, err := net.ListenUnixgram("unixgram", &net.UnixAddr{Name: fmt.Sprintf("@dtia-kernel-%d", protocol)})
	if errors.Is(err, unix.EADDRINUSE) {
		return nil, fmt.Errorf("another node already forwards under protocol %d here; "+
			"give each node a network namespace of its own", protocol)
	} else if err != nil {
		return nil, err
	}
	t := &Table{
		protocol: protocol, lock: lock,
		routes: map[Route]routeState{}, conflicts: map[Route]bool{}, nexthops: map[uint32]Nexthop{},
	}
	if t.writer, err = rtnl.Open(0); err != nil {
		return nil, errors.Join(err, lock.Close())
	}
	if t.reader, err = rtnl.Open(0); err != nil {
		return nil, errors.Join(err, lock.Close(), t.writer.Close())
	}
	if t.routeReader, err = rtnl.Open(0); err != nil {
		return nil, errors.Join(err, lock.Close(), t.writer.Close(), t.reader.Close())
	}
	return t, nil
}

// Close releases the protocol number, and leaves the kernel as it is.
func (t *Table) Close() error {
	return errors.Join(t.writer.Close(), t.reader.Close(), t.routeReader.Close(), t.lock.Close())
}

// Adopt makes what the kernel holds the wanted state. So a killed node's routes carry traffic until they are replaced.
func (t *Table) Adopt() error {
	err := t.dumpRoutes(func(r Route, to Target) { t.routes[r] = routeState{Target: to, set: t.generation} })
	if err != nil {
		return err
	}
	if t.nexthops, err = t.HeldNexthops(); err != nil {
		return err
	}
	t.rules, err = t.readRules()
	return err
}

// Reconcile reads what the kernel holds, and puts right whatever differs. With many routes that takes
// seconds, so it often calls pause, which may change nexthops. It gives up if that fails.
func (t *Table) Reconcile(pause func() error) error {
	if err := t.Flush(); err != nil {
		return err
	}
	began, requests, conflicts := time.Now(), t.requests, len(t.conflicts)
	// One refusal must not keep the rest from being mended. Routes need their nexthops first.
	err := errors.Join(t.reconcileNexthops(), t.Flush())
	err = errors.Join(err, t.writeRules(), t.Flush())
	err = errors.Join(err, t.reconcileRoutes(func() error {
		before := t.requests
		err := pause()
		requests += t.requests - before
		return err
	}), t.Flush())
	if err == nil {
		t.repairs += t.requests - requests - uint64(min(conflicts, len(t.conflicts)))
	}
	t.reconcileTime.Store(int64(time.Since(began)))
	return err
}

// Clear deletes everything of the protocol number.
func (t *Table) Clear() error {
	_ = t.Flush() // What was refused is no longer wanted.
	t.routes, t.conflicts, t.throws = map[Route]routeState{}, map[Route]bool{}, nil
	t.rules, t.nexthops = nil, map[uint32]Nexthop{}
	// Linux walks all IPv6 routes for each rule that changes, so the routes go first.
	err := t.reconcileRoutes(func() error { return nil })
	return errors.Join(err, t.writeRules(), t.reconcileNexthops(), t.Flush())
}

// Flush waits until the kernel has dealt with each change, and returns the first refusal.
func (t *Table) Flush() error { return t.writer.Flush() }

// send queues a request, for which some errors are as good as success.
func (t *Table) send(what string, m rtnl.Message, harmless ...error) {
	t.requests++
	t.writer.Send(m, func(err error) error {
		if slices.ContainsFunc(harmless, func(h error) bool { return errors.Is(err, h) }) {
			return nil
		}
		return fmt.Errorf("%s: %w", what, err)
	})
}

// Counts returns the size of the Table, and the work done on it.
func (t *Table) Counts() Counts {
	return Counts{len(t.routes) - len(t.conflicts), t.requests, t.repairs}
}

// Problems tells of the routes that could not be installed, given the error of the last change.
func (t *Table) Problems(err error) []health.Problem {
	var problems []health.Problem
	if err != nil {
		problems = append(problems, health.Problem{
			Kind: hostcheck.OutOfSync, Fault: true,
			Text: "the kernel's routes are out of date, and the node keeps trying: " +
				strings.ReplaceAll(err.Error(), "\n", "; "),
		})
	}
	if len(t.conflicts) == 0 {
		return problems
	}
	var names []string
	for r := range t.conflicts {
		names = append(names, fmt.Sprintf("%v in table %d", r.Prefix, r.Table))
	}
	slices.Sort(names)
	return append(problems, health.Problem{
		Kind: hostcheck.ForeignRoutes,
		Text: "routes of another program stand in for the node's to " + routeview.Some(names) +
			"; delete them, or give the node tables of its own",
	})
}
