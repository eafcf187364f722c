package gateway

import (
	"net/netip"
	"slices"
	"sync"

	"github.com/gaissmai/bart"
)

// RIB holds the routes that one neighbour has announced. It keeps the refused
// ones too, to say why and to judge them again. It is safe for concurrent use.
//
// Invariant: each prefix is in at most one of the two tables, the one that the policy calls for.
type RIB struct {
	// writing is held for any change and for any long walk. Lookup does not need
	// it, so a walk over a full table never delays a packet.
	writing sync.Mutex
	policy  Policy
	pool    attributePool

	// tables is held, after writing, for at most batch changes at a time.
	tables            sync.RWMutex
	accepted, refused *bart.Table[*pooledAttributes]
}

// batch bounds the changes that a Lookup may have to wait for.
const batch = 256

// NewRIB returns an empty RIB.
func NewRIB(p Policy) *RIB {
	r := &RIB{policy: p}
	r.Clear()
	return r
}

// Clear forgets every route.
func (r *RIB) Clear() {
	r.writing.Lock()
	defer r.writing.Unlock()
	r.tables.Lock()
	defer r.tables.Unlock()
	r.accepted, r.refused = new(bart.Table[*pooledAttributes]), new(bart.Table[*pooledAttributes])
	r.pool = attributePool{}
}

// Lookup returns the longest accepted route that holds an address. It does not allocate.
func (r *RIB) Lookup(addr netip.Addr) (Route, bool) {
	r.tables.RLock()
	prefix, held, ok := r.accepted.LookupPrefixLPM(netip.PrefixFrom(addr, addr.BitLen()))
	r.tables.RUnlock()
	if !ok {
		return Route{}, false
	}
	return Route{prefix, &held.Attributes}, true
}

// Count returns the numbers of routes held.
func (r *RIB) Count() (accepted, refused int) {
	r.tables.RLock()
	defer r.tables.RUnlock()
	return r.accepted.Size(), r.refused.Size()
}

// Announce stores a route for each prefix, in place of any earlier one. The
// prefixes have no host bits set. It keeps no reference to its arguments.
func (r *RIB) Announce(a Attributes, prefixes ...netip.Prefix) {
	if len(prefixes) == 0 {
		return
	}
	r.writing.Lock()
	defer r.writing.Unlock()
	held := r.pool.acquire(a, len(prefixes))
	pathAccepted := r.policy.judgePath(&held.Attributes) == Accepted
	r.inBatches(prefixes, func(prefix netip.Prefix) {
		into, other := r.refused, r.accepted
		if pathAccepted && r.policy.judgePrefix(Route{prefix, &held.Attributes}) == Accepted {
			into, other = other, into
		}
		r.pool.release(take(other, prefix))
		into.Modify(prefix, func(old *pooledAttributes, _ bool) (*pooledAttributes, bool) {
			r.pool.release(old)
			return held, false
		})
	})
}

// Withdraw removes the routes for the prefixes, where there are any.
func (r *RIB) Withdraw(prefixes ...netip.Prefix) {
	r.writing.Lock()
	defer r.writing.Unlock()
	r.inBatches(prefixes, func(prefix netip.Prefix) {
		r.pool.release(take(r.accepted, prefix))
		r.pool.release(take(r.refused, prefix))
	})
}

// SetPolicy judges every route again, unless the policy is the one in force.
func (r *RIB) SetPolicy(p Policy) {
	r.writing.Lock()
	defer r.writing.Unlock()
	if p == r.policy {
		return
	}
	r.policy = p
	r.move(r.accepted, r.refused, func(v Verdict) bool { return v != Accepted })
	r.move(r.refused, r.accepted, func(v Verdict) bool { return v == Accepted })
}

func (r *RIB) move(from, to *bart.Table[*pooledAttributes], moves func(Verdict) bool) {
	var prefixes []netip.Prefix
	for prefix, held := range from.All() {
		if moves(r.policy.Judge(Route{prefix, &held.Attributes})) {
			prefixes = append(prefixes, prefix)
		}
	}
	r.inBatches(prefixes, func(prefix netip.Prefix) { to.Insert(prefix, take(from, prefix)) })
}

func (r *RIB) inBatches(prefixes []netip.Prefix, change func(netip.Prefix)) {
	for part := range slices.Chunk(prefixes, batch) {
		r.tables.Lock()
		for _, prefix := range part {
			change(prefix)
		}
		r.tables.Unlock()
	}
}

// take removes a prefix from a table, and returns what it held or nil.
func take(t *bart.Table[*pooledAttributes], prefix netip.Prefix) *pooledAttributes {
	held, ok := t.Get(prefix)
	if ok {
		t.Delete(prefix)
	}
	return held
}
