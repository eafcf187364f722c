package graphdist

import (
	"cmp"
	"net"

	"github.com/hashicorp/memberlist"

	"github.com/dtia-routing/dtia/internal/document/graphsync"
)

// Meet makes d compare histories with the distributor at an address, as an announcement from there would.
func (d *Distributor) Meet(address string) error {
	r := cmp.Or(d.replica.Load(), &replica{d: d, name: "meeting"})
	for _, kind := range graphsync.Kinds {
		if err := r.pullFrom(holding{source: source{address, d.first, kind}}); err != nil {
			return err
		}
	}
	return nil
}

// Store returns that of the first region.
func (d *Distributor) Store() *graphsync.Store { return d.first.store }

// ActAsReplica gives d a name, and no gossip.
func (d *Distributor) ActAsReplica(name string) {
	d.replica.Store(&replica{d: d, name: name, peers: map[string]peer{}})
}

// Locate returns where d finds a member that declares an address, or "".
func (d *Distributor) Locate(name, declared string) string {
	r := d.replica.Load()
	r.editPeer(name, func(p *peer) { p.node = memberlist.Node{Addr: net.IPv4(127, 0, 0, 1), Meta: []byte(declared)} })
	r.locate(name, r.peer(name))
	return r.peer(name).address
}
