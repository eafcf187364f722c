package node

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/dtia-routing/dtia/proto/adminpb"
)

func TestInjectedFaultFollowsTheNeighborToAnyAddress(t *testing.T) {
	for _, before := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			r := newRig(t, twoProviders)
			// AS1 sends from an address that is not its endpoint.
			config, moved := r.config(9), r.config(1)
			config.AllowFaults, moved.Conn = true, r.conns[4]
			n := r.start(config)
			set := func(cut bool) {
				must(n.Admin().SetLink(t.Context(), &adminpb.SetLinkRequest{
					Neighbor: 1, Inbound: &adminpb.Conditions{Cut: cut},
				}))
			}
			if before {
				set(true)
			}
			r.start(moved)
			if !before {
				r.awaitHops(n, 1, 1)
				set(true)
			}
			time.Sleep(10 * time.Second)
			link := must(n.Admin().Neighbors(t.Context(), &adminpb.NeighborsRequest{})).GetNeighbors()[0]
			if link.GetState() == adminpb.LinkState_LINK_STATE_UP || !link.GetFaultInjected() {
				t.Errorf("set before the session: %v; the link: %v", before, link)
			}
			set(false)
			r.awaitHops(n, 1, 1)
		})
	}
}

func TestStatusCountsDroppedDatagrams(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, twoProviders)
		n := r.start(r.config(9))
		must(r.conns[1].WriteTo(make([]byte, 100), n.Addr()))
		synctest.Wait()
		dropped := must(n.Admin().Status(t.Context(), &adminpb.StatusRequest{})).GetDroppedDatagrams()
		if len(dropped) != 1 || dropped["unknown"] != 1 {
			t.Errorf("dropped %v", dropped)
		}
	})
}
