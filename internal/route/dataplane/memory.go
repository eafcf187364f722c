package dataplane

import (
	"encoding/binary"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// MemoryTime is the longest that a node remembers a return.
const MemoryTime = time.Second

const (
	memorySlots = 512
	memoryTicks = 16 // in MemoryTime
)

// memory is a set of hashes, each of which stays for MemoryTime at most. It takes
// no lock. A hash may push another out early, which only costs a further return.
// A slot holds the upper half of a hash, and the tick at which it was added.
type memory [memorySlots]atomic.Uint64

func tick(now time.Time) uint32 { return uint32(now.UnixNano() / int64(MemoryTime/memoryTicks)) }

func (m *memory) add(now time.Time, hash uint64) {
	m[hash%memorySlots].Store(hash>>32<<32 | uint64(tick(now)))
}

func (m *memory) has(now time.Time, hash uint64) bool {
	slot := m[hash%memorySlots].Load()
	return slot != 0 && slot>>32 == hash>>32 && tick(now)-uint32(slot) < memoryTicks
}

func returnerKey(to, by region.ASN) uint64 {
	var key [8]byte
	binary.LittleEndian.PutUint64(key[:], uint64(to)<<32|uint64(by))
	return xxhash.Sum64(key[:])
}

// addressKey holds the count of changes, so that a new table or link forgets every address.
func addressKey(to netip.Addr, state pathset.State, changes uint64) uint64 {
	var key [24]byte
	*(*[16]byte)(key[:]) = to.As16()
	binary.LittleEndian.PutUint64(key[16:], changes<<8|uint64(state))
	return xxhash.Sum64(key[:])
}
