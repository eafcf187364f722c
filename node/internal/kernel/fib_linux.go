package kernel

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/dtia-routing/dtia/internal/transport/rtnl"
)

// fib is the kernel's routes, rules and nexthops of one protocol number, and
// the means to change them. A change is queued until flush.
type fib struct {
	wire
	conn     *rtnl.Conn
	routes   map[route]target
	rules    map[rule]bool
	nexthops map[uint32]bool // with those of others, as false
	lastID   uint32
	requests uint64
	// taken holds the routes that someone else had made first.
	taken map[route]bool
}

// read finds what the kernel holds, such as what a killed node left.
func (k *fib) read() error {
	k.routes, k.rules, k.taken = map[route]target{}, map[rule]bool{}, map[route]bool{}
	err := k.readNexthops()
	for f := range families {
		// A kernel without the family answers for all the others.
		routes := make([]byte, unix.SizeofRtMsg)
		routes[0], routes[5] = f.wire(), k.protocol
		err = errors.Join(err, k.conn.Dump(unix.RTM_GETROUTE, routes, func(body rtnl.Attrs) {
			if body[0] == f.wire() && body[5] == k.protocol {
				r, to := parseRoute(f, body)
				k.routes[r] = to
			}
		}))
	}
	return errors.Join(err, k.conn.Dump(unix.RTM_GETRULE, make([]byte, unix.SizeofRtMsg), func(body rtnl.Attrs) {
		attrs := body[unix.SizeofRtMsg:]
		for f := range families {
			if body[0] == f.wire() && bytes.Equal(attrs.Get(unix.FRA_PROTOCOL), []byte{k.protocol}) {
				k.rules[rule{f, attrs.GetUint32(unix.FRA_PRIORITY), attrs.GetUint32(unix.FRA_TABLE),
					attrs.GetText(unix.FRA_IIFNAME)}] = true
			}
		}
	}))
}

func (k *fib) readNexthops() error {
	k.nexthops = map[uint32]bool{}
	return k.conn.Dump(unix.RTM_GETNEXTHOP, make([]byte, sizeofNhmsg), func(body rtnl.Attrs) {
		k.nexthops[body[sizeofNhmsg:].GetUint32(unix.NHA_ID)] = body[2] == k.protocol
	})
}

// newID returns an unused number for a nexthop. The protocol number is its high byte.
func (k *fib) newID() uint32 {
	for {
		k.lastID = uint32(k.protocol)<<24 | (k.lastID+1)&(1<<24-1)
		if _, used := k.nexthops[k.lastID]; !used {
			k.nexthops[k.lastID] = true
			return k.lastID
		}
	}
}

// send queues a request, for which some errors are as good as success.
func (k *fib) send(what string, m rtnl.Message, harmless ...error) {
	k.requests++
	k.conn.Send(m, func(err error) error {
		if slices.ContainsFunc(harmless, func(h error) bool { return errors.Is(err, h) }) {
			return nil
		}
		return fmt.Errorf("%s: %w", what, err)
	})
}

func (k *fib) flush() error { return k.conn.Flush() }

// setRoute replaces only a route that is known to be the node's.
func (k *fib) setRoute(r route, to target) {
	old, ours := k.routes[r]
	if ours && old == to {
		return
	}
	flags := uint16(create)
	if ours {
		flags = replace
	}
	k.routes[r] = to
	delete(k.taken, r)
	k.requests++
	k.conn.Send(k.route(r, flags, to), func(err error) error {
		delete(k.routes, r)
		if errors.Is(err, unix.EEXIST) {
			k.taken[r] = true
			return nil
		}
		return fmt.Errorf("adding the route to %v: %w", r.prefix, err)
	})
}

func (k *fib) addRule(r rule) {
	if !k.rules[r] {
		k.rules[r] = true
		k.send("adding a rule", k.rule(unix.RTM_NEWRULE, create, r))
	}
}

// keep is what a sweep spares.
type keep struct {
	rules    map[rule]bool
	routes   map[route]struct{}
	nexthops map[uint32]bool
}

// sweep deletes everything else of the node's.
func (k *fib) sweep(spare keep) {
	for r := range k.routes {
		if _, ok := spare.routes[r]; !ok {
			delete(k.routes, r)
			k.send("deleting a route", k.deleteRoute(r), unix.ESRCH, unix.ENOENT)
		}
	}
	for r := range k.rules {
		if !spare.rules[r] {
			delete(k.rules, r)
			k.send("deleting a rule", k.rule(unix.RTM_DELRULE, 0, r), unix.ENOENT)
		}
	}
	for r := range k.taken {
		if _, ok := spare.routes[r]; !ok {
			delete(k.taken, r)
		}
	}
	// The newest go first. Those are mostly groups, which the kernel would rewrite for each member that went.
	for _, id := range slices.Backward(slices.Sorted(maps.Keys(k.nexthops))) {
		if k.nexthops[id] && !spare.nexthops[id] {
			delete(k.nexthops, id)
			// A group goes by itself with its last member.
			k.send("deleting a nexthop", deleteNexthop(id), unix.ENOENT)
		}
	}
}
