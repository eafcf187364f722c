package kernel

import (
	"testing"

	"github.com/dtia-routing/dtia/internal/lab/netns/netnstest"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

func TestAPrimaryProviderCarriesAllUntilItFails(t *testing.T) {
	if netnstest.Outside(t) {
		return
	}
	h := smallHost(t)
	h.start()
	h.expect(0, "10.1.0.1", "to1")
	table, err := h.table.Load().Prefer(pathset.Preferences{Neighbors: map[region.ASN]uint32{2: 120}})
	h.must(err)
	h.table.Store(table)
	h.settle()
	h.expect(0, "10.1.0.1", "to2")
	h.expect(20, "2001:db8:3::1", "to2")
	h.expect(0, "10.20.0.1", "to20")
	h.setDown(region.NewLink(10, 2))
	h.expect(0, "10.3.0.1", "to1")
}
