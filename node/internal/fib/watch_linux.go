package fib

import (
	"context"
	"encoding/binary"
	"errors"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/dtia-routing/dtia/internal/transport/rtnl"
)

const (
	// settleTime lets a burst of changes end, and limits a fight with a program that keeps undoing the node's work.
	settleTime = 50 * time.Millisecond
	// checkInterval is the least time between two checks that no news has called for.
	checkInterval = 30 * time.Second
	// Reading large tables takes at most these shares of the time: after news, and without any.
	newsShare, idleShare = 10, 100
	maxNewsPause         = 10 * time.Second
)

// Change is a set of things that may have changed.
type Change uint32

const (
	// Links stands for interfaces and their addresses.
	Links Change = 1 << iota
	// Host stands for the routes and sysctls of the host.
	Host
	// Installed stands for the node's routes, rules and nexthops. It calls for Reconcile.
	Installed
	// Anything is all of those.
	Anything = Links | Host | Installed
)

// WatchConfig says what a Watcher follows. Its functions are called from the Watcher's goroutines.
type WatchConfig struct {
	// FirstTable and Tables give the node's routing tables.
	FirstTable, Tables uint32
	// Carries reports whether a change to an interface can delete routes or nexthops that nothing else would restore.
	Carries func(index uint32) bool
	// Changed is told of Links at once, and of the rest at a pace that leaves time for other work.
	Changed func(Change)
}

// Watcher tells of the changes that the kernel and other programs make. Since news can be lost, and the
// kernel deletes some routes without any, it also reports Anything now and then.
type Watcher struct {
	config  WatchConfig
	table   *Table
	conn    *rtnl.Conn
	pending atomic.Uint32
	wake    chan struct{}
	stop    context.CancelFunc
	workers sync.WaitGroup
}

// Watch starts a Watcher, which ignores the Table's own changes.
func (t *Table) Watch(config WatchConfig) (*Watcher, error) {
	var groups uint32
	for _, group := range []uint32{
		unix.RTNLGRP_LINK, unix.RTNLGRP_IPV4_IFADDR, unix.RTNLGRP_IPV6_IFADDR, unix.RTNLGRP_IPV4_ROUTE,
		unix.RTNLGRP_IPV6_ROUTE, unix.RTNLGRP_IPV4_RULE, unix.RTNLGRP_IPV6_RULE, unix.RTNLGRP_IPV4_NETCONF,
		unix.RTNLGRP_IPV6_NETCONF, unix.RTNLGRP_NEXTHOP,
	} {
		groups |= 1 << (group - 1)
	}
	conn, err := rtnl.Open(groups)
	if err != nil {
		return nil, err
	}
	if err := conn.IgnoreChangesBy(t.writer); err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	ctx, stop := context.WithCancel(context.Background())
	w := &Watcher{config: config, table: t, conn: conn, wake: make(chan struct{}, 1), stop: stop}
	w.workers.Go(func() { w.listen(ctx) })
	w.workers.Go(func() { w.pace(ctx) })
	return w, nil
}

// Close returns when no call of Changed is under way.
func (w *Watcher) Close() error {
	w.stop()
	err := w.conn.Close()
	w.workers.Wait()
	return err
}

func (w *Watcher) listen(ctx context.Context) {
	for {
		var change Change
		err := w.conn.Listen(func(m rtnl.Message) { change |= w.classify(m) })
		if errors.Is(err, os.ErrClosed) || err != nil && !sleep(ctx, time.Second) {
			return
		} else if err != nil {
			change = Anything
		}
		if change&Links != 0 {
			w.config.Changed(Links)
		}
		if change &^= Links; change != 0 {
			w.pending.Or(uint32(change))
			select {
			case w.wake <- struct{}{}:
			default:
			}
		}
	}
}

func (w *Watcher) classify(m rtnl.Message) Change {
	switch m.Type {
	case unix.RTM_NEWLINK, unix.RTM_DELLINK, unix.RTM_NEWADDR, unix.RTM_DELADDR:
		// IPv4 routes go with their interface or address, and there is no news of that.
		if w.config.Carries(binary.NativeEndian.Uint32(m.Body[4:])) {
			return Anything
		}
		return Links | Host
	case unix.RTM_NEWROUTE, unix.RTM_DELROUTE:
		table := m.Body[unix.SizeofRtMsg:].GetUint32(unix.RTA_TABLE)
		if m.Body[5] == w.table.protocol || table-w.config.FirstTable < w.config.Tables {
			return Installed
		}
		return Host
	case unix.RTM_NEWRULE, unix.RTM_DELRULE:
		if _, ours := w.table.parseRule(m.Body); ours {
			return Installed
		}
		return Host
	case unix.RTM_NEWNEXTHOP, unix.RTM_DELNEXTHOP:
		if id := m.Body[sizeofNhmsg:].GetUint32(unix.NHA_ID); id>>24 == uint32(w.table.protocol) ||
			m.Body[2] == w.table.protocol {
			return Installed
		}
		return Host
	case unix.RTM_NEWNETCONF, unix.RTM_DELNETCONF:
		return Host
	}
	return Anything // News was lost.
}

func (w *Watcher) pace(ctx context.Context) {
	check := time.NewTimer(checkInterval)
	defer check.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-check.C:
			w.config.Changed(Anything)
			check.Reset(max(checkInterval, idleShare*w.cost(Anything)))
		case <-w.wake:
			if !sleep(ctx, settleTime) {
				return
			}
			change := Change(w.pending.Swap(0))
			if change != 0 {
				w.config.Changed(change)
			}
			sleep(ctx, min(newsShare*w.cost(change), maxNewsPause))
		}
	}
}

// cost returns how long it last took to look into a change.
func (w *Watcher) cost(change Change) time.Duration {
	var cost int64
	if change&Host != 0 {
		cost += w.table.hostTime.Load()
	}
	if change&Installed != 0 {
		cost += w.table.reconcileTime.Load()
	}
	return time.Duration(cost)
}

func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
