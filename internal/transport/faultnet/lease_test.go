package faultnet

import (
	"net/netip"
	"testing"
	"testing/synctest"
	"time"
)

func TestLeasedFaultsEndByThemselves(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, cut := Wrap(nil), Conditions{Cut: true}
		leased, other := netip.MustParseAddrPort("127.0.0.1:1"), netip.MustParseAddrPort("127.0.0.1:2")
		c.SetOutbound(other, cut)
		c.Identify("AS1", leased)
		if c.Lease(time.Minute, map[Peer]Link{"AS1": {Inbound: cut}}, time.Hour) {
			t.Error("the first call renewed a lease")
		}
		start := time.Now()
		time.Sleep(50 * time.Second)
		if !c.Lease(time.Minute, nil, 0) || !c.Faulty(leased) {
			t.Error("the lease ended early")
		}
		c.Wait()
		if took := time.Since(start); took != 110*time.Second || c.Faulty(leased) || !c.Faulty(other) {
			t.Errorf("the pause took %v; the leased fault is on: %v, and the other: %v",
				took, c.Faulty(leased), c.Faulty(other))
		}
		if c.Lease(time.Minute, map[Peer]Link{"AS1": {Outbound: cut}}, 0) {
			t.Error("a lapsed lease was renewed")
		}
		c.Lease(0, nil, 0)
		if c.Faulty(leased) {
			t.Error("a term of 0 left the fault")
		}
	})
}
