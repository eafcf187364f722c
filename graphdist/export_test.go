package graphdist

import (
	"github.com/dtia-routing/dtia/internal/document/graphsync"
)

// Meet makes d compare histories with the distributor at an address, as an announcement from there would.
func (d *Distributor) Meet(address string) error {
	r := &replica{d: d, name: "meeting"}
	for _, kind := range graphsync.Kinds {
		if err := r.pullFrom(holding{source: source{address, d.first, kind}}); err != nil {
			return err
		}
	}
	return nil
}

// Store returns that of the first region.
func (d *Distributor) Store() *graphsync.Store { return d.first.store }
