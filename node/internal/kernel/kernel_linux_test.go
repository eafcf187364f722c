package kernel

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/internal/graph/topogen"
	"github.com/dtia-routing/dtia/internal/lab/netns/netnstest"
	"github.com/dtia-routing/dtia/internal/transport/hostcheck"
	"github.com/dtia-routing/dtia/node/internal/fib"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// AS 10 has providers 1 and 2, a peer 11, a backup 12 and a customer 20. AS 3 lies beyond both providers.
const around10 = "1|10|-1\n2|10|-1\n1|2|0\n1|3|-1\n2|3|-1\n10|11|0\n10|12|p2pbkup\n1|12|-1\n10|20|-1\n12|21|-1\n"

func smallHost(t *testing.T) *host {
	g, err := region.Read(strings.NewReader(around10), "graph")
	if err != nil {
		t.Fatal(err)
	}
	return newHost(t, g, 10, prefixesOf(g.ASNs()...))
}

func TestArrivalPicksTheTable(t *testing.T) {
	if netnstest.Outside(t) {
		return
	}
	h := smallHost(t)
	// A prefix within the host's own must not let a provider through to another provider.
	h.prefixes.Load().Add(netip.MustParsePrefix("10.10.7.0/24"), 2)
	h.ip("address add 10.10.0.1/32 dev lo\nroute add default via 100.64.0.2")
	h.start()
	for _, c := range []struct {
		from, to region.ASN
		want     string
	}{
		{0, 1, "to1"}, {0, 11, "to11"}, {0, 21, "to1"}, {20, 2, "to2"}, {20, 11, "to11"},
		{1, 20, "to20"}, {1, 2, ""}, {1, 11, ""}, {2, 21, "to12"},
		{11, 20, "to20"}, {11, 1, ""}, {11, 21, ""},
		{12, 2, "to2"}, {12, 20, "to20"}, {12, 11, ""},
	} {
		h.expect(c.from, fmt.Sprintf("10.%d.0.1", c.to), c.want)
		h.expect(c.from, fmt.Sprintf("2001:db8:%d::1", c.to), c.want)
	}
	h.expect(1, "10.10.0.1", "lo")
	h.expect(1, "10.10.7.1", "")
	h.expect(0, "10.10.7.1", "to2")
	h.expect(1, "192.0.2.1", "")
	h.expectNoProblem()
}

func TestCarrierLossKeepsTheRoutes(t *testing.T) {
	if netnstest.Outside(t) {
		return
	}
	h := smallHost(t)
	for i := range 200 {
		h.prefixes.Load().Add(netip.MustParsePrefix(fmt.Sprintf("10.1.%d.0/24", i)), 1)
	}
	h.start()
	sound, before := h.installed(), h.Status().Requests
	if got := sound["4179 10.3.0.0/16"]; !slices.Equal(got, []region.ASN{1, 2}) {
		t.Errorf("AS 3 is reached by %v, want both providers", got)
	}
	h.ip("link set far1 down")
	if a := <-h.lost; a != 1 || h.LinkError(1) == nil || h.LinkError(2) != nil {
		t.Errorf("lost the carrier of %v, want that of AS1 alone", a)
	}
	h.settle()
	h.expect(0, "10.1.9.1", "to2")
	h.expect(0, "2001:db8:1::1", "to2")
	h.ip("link set far1 up")
	h.until("carrier", func() bool { return fmt.Sprint(h.installed()) == fmt.Sprint(sound) })
	h.settle()
	if h.Status().Requests-before > 50 {
		t.Errorf("a failure and its repair took %d requests", h.Status().Requests-before)
	}
}

func TestRestartRemovesOnlyOwnStaleRoutes(t *testing.T) {
	if netnstest.Outside(t) {
		return
	}
	h := smallHost(t)
	h.ip(`nexthop add id 3003121665 blackhole
route add 10.3.0.0/16 dev to20 table 4179 metric 4179 protocol static
route add 10.11.0.0/16 dev to20 table 4179 metric 9000 protocol static
route add 192.0.2.0/24 dev to20 table 4181 protocol bird
rule add priority 4179 iif to1 table 77`)
	foreign := h.everything()
	h.start()
	if _, err := Start(h.config, h.source()); err == nil || !strings.Contains(err.Error(), "another node") {
		t.Errorf("a second node under one protocol number: %v", err)
	}
	h.expect(0, "10.3.0.1", "to20")
	h.expectProblem(hostcheck.ForeignRoutes, false, "10.3.0.0/16 in table 4179")
	h.abandon()
	h.prefixes.Store(prefixesOf(1, 3, 10, 20))
	h.config.Table, h.config.RulePriority = 4180, 5000
	h.start()
	h.expect(0, "10.1.0.1", "to1")
	h.expect(1, "10.20.0.1", "to20")
	h.expect(0, "10.2.0.1", "")
	h.expect(0, "2001:db8:2::1", "")
	if now := h.everything(); strings.Contains(now, "10.2.0.0") || strings.Contains(now, "4181:") {
		t.Errorf("something stale is left:\n%s", now)
	}
	h.must(h.Close())
	if now := h.everything(); now != foreign {
		t.Errorf("before:\n%s\nafter:\n%s", foreign, now)
	}
}

func TestReloadMendsAndFallsBack(t *testing.T) {
	if netnstest.Outside(t) {
		return
	}
	h := smallHost(t)
	h.start()
	h.ip("route flush table 4179")
	neighbors := slices.DeleteFunc(slices.Clone(h.config.Neighbors), func(n Neighbor) bool { return n.ASN == 1 })
	neighbors[0].Interface = "gone"
	h.Reconfigure(neighbors)
	h.settle()
	h.expect(0, "10.1.0.1", "to2")
	h.expectProblem(hostcheck.NoGateway, true, "no interface gone")
	h.expectProblem(hostcheck.MissingNeighbor, false, "AS1;")
}

// The twin of the groups is one route a prefix, by a search through each first hop.
func TestRoutesFollowRandomFailures(t *testing.T) {
	if netnstest.Outside(t) {
		return
	}
	random := rand.New(rand.NewPCG(1, 2))
	g, err := topogen.Internet(random, 80, 0.2)
	if err != nil {
		t.Fatal(err)
	}
	var self region.Index
	variety := func(i region.Index) int {
		return min(len(g.Heads(i, region.C2P)), 2)*100 + min(len(g.Heads(i, region.P2P)), 1)*50 +
			min(len(g.Heads(i, region.P2PAtt))+len(g.Heads(i, region.P2PBkup)), 1)*50 + g.Degree(i)
	}
	for i := range region.Index(g.Len()) {
		if variety(i) > variety(self) {
			self = i
		}
	}
	h := newHost(t, g, g.ASN(self), new(prefixmap.Map))
	arcs := slices.Collect(g.Arcs())
	// Some neighbours take no IPv6.
	takesIPv6 := map[region.ASN]bool{}
	for i := range h.config.Neighbors {
		n := &h.config.Neighbors[i]
		takesIPv6[n.ASN] = i%3 != 0
		if !takesIPv6[n.ASN] {
			n.IPv6 = netip.Addr{}
		}
	}
	h.start()
	var down []region.Link
	for round := range 24 {
		if round%8 == 0 {
			prefixes := new(prefixmap.Map)
			for i := range 100 {
				origin := g.ASN(region.Index(random.IntN(g.Len())))
				prefixes.Add(netip.MustParsePrefix(fmt.Sprintf("10.%d.0.0/16", i)), origin)
				prefixes.Add(netip.MustParsePrefix(fmt.Sprintf("2001:db8:%d::/48", i+1)), origin)
				if other := g.ASN(region.Index(random.IntN(g.Len()))); i%2 == 0 && other != g.ASN(self) {
					prefixes.Add(netip.MustParsePrefix(fmt.Sprintf("10.%d.0.0/16", i)), other)
				}
			}
			h.prefixes.Store(prefixes)
		}
		// Many links change, or one.
		down = slices.Concat(down, []region.Link{arcs[random.IntN(len(arcs))].Link()})
		if round%2 == 0 {
			down = nil
			for _, arc := range arcs {
				if random.IntN(6) == 0 {
					down = append(down, arc.Link())
				}
			}
		}
		h.setDown(down...)
		installed := h.installed()
		for _, arrival := range h.config.arrivals(g, g.ASN(self)) {
			for prefix, origins := range h.prefixes.Load().All() {
				got := installed[fmt.Sprint(4179+int(arrival), " ", prefix)]
				var want []region.ASN
				usable := func(a region.ASN) bool { return prefix.Addr().Is4() || takesIPv6[a] }
				tiers := rank(h.table.Load(), origins, arrival, usable)
				if tiers != nil && routed(h.table.Load(), origins) {
					want = tiers[0]
				}
				if !slices.Equal(got, want) {
					t.Fatalf("round %d: %v in state %v goes to %v, want %v", round, prefix, arrival, got, want)
				}
			}
		}
	}
}

func TestAnycastGoesToTheBestOrigin(t *testing.T) {
	if netnstest.Outside(t) {
		return
	}
	h := smallHost(t)
	h.prefixes.Load().Add(netip.MustParsePrefix("192.0.2.0/24"), 2, 20, 64999)
	h.start()
	h.expect(0, "192.0.2.1", "to20")
	h.setDown(region.NewLink(10, 20))
	h.expect(0, "192.0.2.1", "to2")
	h.expect(1, "192.0.2.1", "")
	hops := bestHops(h.table.Load(), []region.ASN{1, 2}, pathset.Up)
	if len(hops) != 2 {
		t.Errorf("two origins that tie have the hops %v", hops)
	}
}

func TestFailureDoesNotWaitForALongRound(t *testing.T) {
	if netnstest.Outside(t) {
		return
	}
	h := smallHost(t)
	table, err := fib.Open(h.config.Protocol)
	h.must(err)
	defer table.Close()
	s := &syncer{config: h.config, table: table}
	sound := h.table.Load()
	h.must(errors.Join(table.Adopt(), s.refreshGateways(), s.sync(sound, h.prefixes.Load(), func() error {
		return nil
	})))
	h.expect(0, "10.1.0.1", "to1")
	// A new prefix map is being installed, by a table that knows nothing of the failure.
	failed := sound.Update(pathset.View{Down: []region.Link{region.NewLink(1, 10)}})
	h.must(s.sync(sound, prefixesOf(1, 2, 3), func() error {
		err := s.leaveFailedLinks(failed)
		h.expect(0, "10.1.0.1", "to2")
		return err
	}))
	h.expect(0, "10.1.0.1", "to2")
}
