package fib

import (
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/dtia-routing/dtia/internal/transport/rtnl"
)

// From linux/nexthop.h, where package unix lacks them.
const (
	nhaResGroup          = 12
	nhaResGroupBuckets   = 1
	nhaResGroupIdleTimer = 2
	groupResilient       = 1
	sizeofNhmsg          = 8
)

// buckets is the number of shares into which a group divides its traffic.
const buckets = 120

// Nexthop is a nexthop object: a gateway on a device, a device, a blackhole, or a group of those.
type Nexthop struct {
	Family Family
	// Device is 0 for a blackhole.
	Device uint32
	// Via has no zone.
	Via netip.Addr
	// members is a group's, in the kernel's encoding.
	members string
}

// Member is a nexthop in a group. Its weight is from 1 to 256.
type Member struct {
	ID     uint32
	Weight int
}

// Group returns a resilient group.
func Group(members []Member) Nexthop {
	var b []byte
	for _, m := range members {
		b = append(binary.NativeEndian.AppendUint32(b, m.ID), byte(m.Weight-1), 0, 0, 0)
	}
	return Nexthop{members: string(b)}
}

// ProbeNexthops changes nothing. It returns unix.EPERM without CAP_NET_ADMIN, and unix.EOPNOTSUPP on an old kernel.
func (t *Table) ProbeNexthops() error {
	err := t.writer.Do(deleteNexthop(0)) // No nexthop has the number 0.
	if errors.Is(err, unix.EPERM) || errors.Is(err, unix.EOPNOTSUPP) {
		return err
	}
	return nil
}

// NewNexthop adds a nexthop, and returns its number. The protocol number is the high byte of that.
func (t *Table) NewNexthop(n Nexthop) uint32 {
	id := t.newID(n)
	t.send("adding a nexthop", t.nexthopMessage(id, create, n))
	return id
}

// TryNexthop adds a nexthop at once, and forgets it if the kernel refuses. Only deletions may be queued.
func (t *Table) TryNexthop(n Nexthop) (uint32, error) {
	id := t.newID(n)
	t.requests++
	if err := t.writer.Do(t.nexthopMessage(id, create, n)); err != nil {
		delete(t.nexthops, id)
		return 0, err
	}
	return id, nil
}

func (t *Table) newID(n Nexthop) uint32 {
	for {
		t.lastID = uint32(t.protocol)<<24 | (t.lastID+1)&(1<<24-1)
		if _, used := t.nexthops[t.lastID]; !used && !t.foreignIDs[t.lastID] {
			t.nexthops[t.lastID] = n
			return t.lastID
		}
	}
}

// SetNexthop changes a nexthop.
func (t *Table) SetNexthop(id uint32, n Nexthop) {
	if t.nexthops[id] != n {
		t.nexthops[id] = n
		t.send("changing a nexthop", t.nexthopMessage(id, replace, n))
	}
}

// DeleteNexthop deletes a nexthop. The kernel takes it out of its groups, and deletes its routes.
func (t *Table) DeleteNexthop(id uint32) {
	delete(t.nexthops, id)
	t.send("deleting a nexthop", deleteNexthop(id), unix.ENOENT)
}

// KeepNexthops deletes all but some.
func (t *Table) KeepNexthops(keep map[uint32]bool) {
	for _, id := range slices.Backward(membersFirst(t.nexthops)) {
		if !keep[id] {
			t.DeleteNexthop(id)
		}
	}
}

// membersFirst gives the order in which nexthops can be added. Deleting in the opposite order spares
// the kernel from rewriting a group for each member that goes.
func membersFirst(nexthops map[uint32]Nexthop) []uint32 {
	return slices.SortedFunc(maps.Keys(nexthops), func(a, b uint32) int {
		return len(nexthops[a].members) - len(nexthops[b].members)
	})
}

func (t *Table) reconcileNexthops() error {
	held, err := t.HeldNexthops()
	if err != nil {
		return err
	}
	for _, id := range membersFirst(t.nexthops) {
		if n, exists := held[id]; !exists {
			t.send("restoring a nexthop", t.nexthopMessage(id, create, t.nexthops[id]))
		} else if n != t.nexthops[id] {
			t.send("restoring a nexthop", t.nexthopMessage(id, replace, t.nexthops[id]))
		}
	}
	for _, id := range slices.Backward(membersFirst(held)) {
		if _, wanted := t.nexthops[id]; !wanted {
			t.DeleteNexthop(id)
		}
	}
	return nil
}

// HeldNexthops returns the node's nexthops as the kernel has them now.
func (t *Table) HeldNexthops() (map[uint32]Nexthop, error) {
	type numbered struct {
		Nexthop
		id   uint32
		ours bool
	}
	list, err := rtnl.List(t.reader, unix.RTM_GETNEXTHOP, make([]byte, sizeofNhmsg),
		func(body rtnl.Attrs) (numbered, bool) {
			return numbered{parseNexthop(body), body[sizeofNhmsg:].GetUint32(unix.NHA_ID), body[2] == t.protocol}, true
		})
	if err != nil && !errors.Is(err, unix.EOPNOTSUPP) {
		return nil, fmt.Errorf("reading the nexthops: %w", err)
	}
	held := map[uint32]Nexthop{}
	t.foreignIDs = map[uint32]bool{}
	for _, n := range list {
		if n.ours {
			held[n.id] = n.Nexthop
		} else {
			t.foreignIDs[n.id] = true
		}
	}
	return held, nil
}

func parseNexthop(body rtnl.Attrs) Nexthop {
	attrs := body[sizeofNhmsg:]
	if members := attrs.Get(unix.NHA_GROUP); members != nil {
		return Nexthop{members: string(members)}
	}
	f, _ := parseFamily(body[0])
	via, _ := netip.AddrFromSlice(attrs.Get(unix.NHA_GATEWAY))
	return Nexthop{Family: f, Device: attrs.GetUint32(unix.NHA_OIF), Via: via}
}

func (t *Table) nexthopMessage(id uint32, flags uint16, n Nexthop) rtnl.Message {
	body := rtnl.Attrs{n.Family.wire(), 0, t.protocol, 0, 0, 0, 0, 0}.Uint32(unix.NHA_ID, id)
	switch {
	case n.members != "":
		body[0] = unix.AF_UNSPEC
		body = body.Bytes(unix.NHA_GROUP, []byte(n.members)).Uint16(unix.NHA_GROUP_TYPE, groupResilient).
			Nested(nhaResGroup, rtnl.Attrs{}.Uint16(nhaResGroupBuckets, buckets).Uint32(nhaResGroupIdleTimer, 0))
	case n.Device == 0:
		body = body.Bytes(unix.NHA_BLACKHOLE, nil)
	case n.Via.IsValid():
		body = body.Uint32(unix.NHA_OIF, n.Device).Bytes(unix.NHA_GATEWAY, n.Via.AsSlice())
	default:
		body = body.Uint32(unix.NHA_OIF, n.Device)
	}
	return rtnl.Message{Type: unix.RTM_NEWNEXTHOP, Flags: flags, Body: body}
}

func deleteNexthop(id uint32) rtnl.Message {
	return rtnl.Message{Type: unix.RTM_DELNEXTHOP, Body: make(rtnl.Attrs, sizeofNhmsg).Uint32(unix.NHA_ID, id)}
}
