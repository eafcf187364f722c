package bgp

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/dtia-routing/dtia/internal/route/gateway"
	"github.com/dtia-routing/dtia/node/internal/bgp/message"
	"github.com/dtia-routing/dtia/region"
)

var (
	one = []Neighbor{provider}
	two = []Neighbor{provider, peerAS}
)

func framed(kind message.Type, body ...byte) []byte {
	return append(append(bytes.Repeat([]byte{0xff}, 16), 0, byte(19+len(body)), byte(kind)), body...)
}

func TestAnnouncesByDifferences(t *testing.T) {
	inMemory(t, two, func(r memoryRig) {
		up, across := r.establish(provider), r.establish(peerAS)
		up.expectTold(8)
		across.expectTold(8)
		if up.open.Role != gateway.Customer || across.open.Role != gateway.Peer ||
			up.routes["10.8.0.0/16"] != "[5 6 4200000008] via 192.0.2.5 otc 0" ||
			across.routes["2001:db8:5::/48"] != "[5] via fe80::5 otc 5" {
			t.Fatalf("the provider has %+v %v, and the peer %+v %v", up.open, up.routes, across.open, across.routes)
		}
		up.announce([]region.ASN{1}, "10.1.0.0/16")
		across.expectTold(0)
		r.Update(gatewayInputs(t, region.NewLink(5, 6)))
		up.expectTold(4)
		if len(up.routes) != 6 || !strings.HasPrefix(up.routes["10.8.0.0/16"], "[5 7 ") {
			t.Fatalf("after a failure: %v", up.routes)
		}
		r.Update(gatewayInputs(t))
		up.expectTold(2)
		up.send(framed(message.TypeRouteRefresh, 0, 2, 0, 1))
		up.expectTold(4)
		routes, total := r.Sessions()[0].Announced(gateway.Filter{Origin: deepStub}, 1)
		if len(routes) != 1 || total != 2 {
			t.Errorf("lists %v of %d as announced", routes, total)
		}
	})
}

func TestReceivedRoutesFollowTheGraphAndEndWithTheSession(t *testing.T) {
	inMemory(t, one, func(r memoryRig) {
		up := r.establish(provider)
		up.announce([]region.ASN{1, 3}, "0.0.0.0/0", "10.9.1.0/24", "2001:db8:3::/48")
		r.expectRoute(1, "10.9.1.1", "10.9.1.0/24 [AS1 AS3] via 192.0.2.1 eth0")
		r.expectRoute(1, "2001:db8:3::1", "2001:db8:3::/48 [AS1 AS3] via fe80::1 eth0")
		r.Update(inputs(t, 5, []region.ASN{5, 9}))
		r.expectRoute(1, "10.9.1.1", "0.0.0.0/0")
		up.announce(nil, "0.0.0.0/0")
		r.expectRoute(1, "10.9.1.1", "none")
		check(t, up.Close())
		r.expectRoute(1, "2001:db8:3::1", "none")
		r.expectState(0, Connecting, "")
	})
}

func TestABadUpdateLeavesNoStaleRoute(t *testing.T) {
	inMemory(t, one, func(r memoryRig) {
		up := r.establish(provider)
		up.announce([]region.ASN{1}, "10.1.0.0/16", "10.2.0.0/16", "10.3.0.0/16", "10.4.0.0/16")
		up.announce([]region.ASN{1, 0}, "10.1.0.0/16")
		for hop, prefix := range map[string]string{"198.51.100.1": "10.2.0.0/16", "192.0.2.5": "10.3.0.0/16"} {
			up.at = addr(hop)
			up.announce([]region.ASN{1}, prefix)
		}
		r.expectState(0, Established, "")
		if s := r.Sessions()[0]; s.Accepted != 1 || s.UpdatesMalformed != 3 || !r.problems.Has(ProblemUpdate) {
			t.Fatalf("%+v, problems %s", s, r.problemTexts())
		}
		up.send(framed(message.TypeUpdate, 0, 9, 0, 0))
		up.expectEnd(message.BadAttributeList, "")
		r.expectRoute(1, "10.4.0.1", "none")
	})
}

func TestAWrongOpenIsRefusedWithItsReason(t *testing.T) {
	for code, c := range map[message.Code]struct {
		change func(*message.Open)
		reason string
	}{
		message.BadPeerAS: {func(o *message.Open) { o.AS = 3 }, "it is AS3, and the config says AS1"},
		message.RoleMismatch: {
			func(o *message.Open) { o.Role, o.HasRole = gateway.Peer, true },
			"role is peer, and the graph makes it a provider",
		},
		message.BadCapability: {func(o *message.Open) { o.Families = message.Families{true} }, "routes for [ipv4]"},
	} {
		n := provider
		n.Families = message.Families{message.IPv6: true}
		inMemory(t, []Neighbor{n}, func(r memoryRig) {
			open := openOf(n)
			c.change(&open)
			r.greet(n, open).expectEnd(code, "")
			time.Sleep(time.Minute)
			r.expectState(0, Connecting, c.reason)
			if !strings.Contains(r.problemTexts(), c.reason) {
				t.Errorf("problems: %s", r.problemTexts())
			}
			r.establish(n).expectTold(4)
			if r.problems.Has(ProblemSession) {
				t.Errorf("once it is mended: %s", r.problemTexts())
			}
		})
	}
}

func TestOnlyProvidersAndPeersOfTheConfigGetASession(t *testing.T) {
	customer, stranger := Neighbor{ASN: 9, Address: addr("192.0.2.9")}, Neighbor{Address: addr("192.0.2.77")}
	inMemory(t, []Neighbor{customer, {ASN: 1, Address: addr("198.51.100.1")}}, func(r memoryRig) {
		r.expectState(0, Idle, gateway.ErrBottomUp.Error())
		r.expectState(1, Idle, "one hop away")
		for _, caller := range []Neighbor{customer, stranger} {
			if n, _ := r.call(caller).Read(make([]byte, 1)); n > 0 || len(r.problems.List()) != 2 {
				t.Errorf("%v was sent %d bytes; problems %s", caller, n, r.problemTexts())
			}
		}
	})
}

func TestTimers(t *testing.T) {
	inMemory(t, one, func(r memoryRig) {
		up := r.establish(provider)
		up.expectTold(8)
		_ = up.SetReadDeadline(time.Time{})
		for range 10 {
			up.expect(message.TypeKeepalive)
			up.send(message.Keepalive())
		}
		silent := time.Now()
		up.expectEnd(message.HoldTimerExpired, "")
		if waited := time.Since(silent); waited != 9*time.Second {
			t.Errorf("the session ended after %v", waited)
		}
		mute := r.call(provider)
		mute.expect(message.TypeOpen)
		mute.expectEnd(message.HoldTimerExpired, "")
	})
}

func TestANeighborThatNeverReadsHoldsUpNobody(t *testing.T) {
	inMemory(t, two, func(r memoryRig) {
		deaf, across := r.establish(provider), r.establish(peerAS)
		across.expectTold(8)
		deaf.announce([]region.ASN{1}, "10.1.0.0/16")
		for second := range 17 {
			r.Update(gatewayInputs(t, []region.Link{region.NewLink(5, 7), {}}[second%2]))
			across.expectTold(2)
			across.send(message.Keepalive())
			deaf.send(message.Keepalive())
			time.Sleep(time.Second)
		}
		r.expectState(0, Established, "")
		time.Sleep(time.Second)
		r.expectState(0, Connecting, "has read nothing for 18s")
		r.expectRoute(1, "10.1.0.1", "none")
	})
}

func TestThePrefixLimit(t *testing.T) {
	n := provider
	n.MaxPrefixes = 2
	inMemory(t, []Neighbor{n}, func(r memoryRig) {
		up := r.establish(n)
		up.announce([]region.ASN{1}, "10.1.0.0/16", "10.5.0.0/24")
		r.expectState(0, Established, "")
		up.announce([]region.ASN{1}, "10.2.0.0/16")
		up.expectEnd(message.TooManyPrefixes, "")
		time.Sleep(59 * time.Second)
		r.expectState(0, HeldDown, "more than 2 prefixes")
		r.expectRoute(1, "10.1.0.1", "none")
		if !r.problems.Has(ProblemSession) {
			t.Error("no problem stands")
		}
	})
}

func TestAFlappingNeighborIsHeldDownForLongerEachTime(t *testing.T) {
	inMemory(t, one, func(r memoryRig) {
		for _, seconds := range []time.Duration{0, 1, 2, 4, 8, 16, 32, 60, 60} {
			up := r.establish(provider)
			up.announce([]region.ASN{1}, "10.1.0.0/16")
			check(t, up.Close())
			r.expectRoute(1, "10.1.0.1", "none")
			if seconds > 0 {
				time.Sleep(seconds*time.Second - time.Millisecond)
				r.expectState(0, HeldDown, "")
				if n, _ := r.call(provider).Read(make([]byte, 1)); n > 0 {
					t.Fatal("it answers while the neighbour is held down")
				}
				time.Sleep(time.Millisecond)
			}
			r.expectState(0, Connecting, "")
		}
	})
}

func TestCarrierDrainAndReload(t *testing.T) {
	inMemory(t, two, func(r memoryRig) {
		began, up := time.Now(), r.establish(provider)
		up.announce([]region.ASN{1}, "10.1.0.0/16")
		up.expectTold(8)
		r.host.change(func(i *Interface) {
			i.Addresses = append([]Address{{addr("192.0.2.4"), netip.MustParsePrefix("192.0.2.0/24")}}, i.Addresses...)
		})
		r.expectState(0, Established, "")
		r.host.change(func(i *Interface) { i.Carrier = false })
		r.expectState(0, Idle, "eth0 is down or has no carrier")
		r.expectRoute(1, "10.1.0.1", "none")
		if time.Since(began) > time.Millisecond {
			t.Fatalf("that took %v", time.Since(began))
		}
		r.host.change(func(i *Interface) { i.Carrier = true })
		r.expectState(0, Connecting, "")

		up, across := r.establish(provider), r.establish(peerAS)
		in := gatewayInputs(t)
		in.Drained = func(a region.ASN) bool { return a == 1 }
		synctest.Wait()
		r.Update(in)
		up.expectEnd(message.Shutdown, "drained for maintenance")
		r.expectState(0, Drained, "")
		r.Update(gatewayInputs(t))
		r.expectState(0, Connecting, "")

		changed := provider
		changed.MaxPrefixes = 7
		for code, neighbors := range map[message.Code][]Neighbor{
			message.Reconfigured: {changed, peerAS}, message.Deconfigured: {peerAS},
		} {
			r.configure(provider, peerAS)
			synctest.Wait()
			up = r.establish(provider)
			synctest.Wait()
			r.configure(neighbors...)
			up.expectEnd(code, "")
			r.expectState(len(neighbors)-1, Established, "")
		}
		go r.Close()
		across.expectEnd(message.Shutdown, "the node is stopping")
	})
}

func TestTwoEndsThatDialAtOnceGetOneSession(t *testing.T) {
	for seed := range uint64(200) {
		synctest.Test(t, func(t *testing.T) {
			rng := rand.New(rand.NewPCG(seed, 1))
			hosts := map[region.ASN]*memoryHost{2: newMemoryHost("192.0.2.2/24"), 5: newMemoryHost("192.0.2.5/24")}
			var ends []memoryRig
			for _, self := range []region.ASN{2, 5} {
				other, setUp, delay := 7-self, time.Duration(rng.IntN(20)), time.Duration(1+rng.IntN(10))
				hosts[self].dial = func() net.Conn {
					time.Sleep(setUp * time.Millisecond)
					return hosts[other].call(fmt.Sprintf("192.0.2.%d", self), delay*time.Millisecond)
				}
				n := Neighbor{ASN: other, Address: addr(fmt.Sprintf("192.0.2.%d", other))}
				end := startSpeaker(t, hosts[self], inputs(t, self, []region.ASN{self}), n)
				ends = append(ends, memoryRig{rig: end})
			}
			time.Sleep(time.Second)
			ends[0].expectRoute(5, "10.5.0.1", "10.5.0.0/16")
			time.Sleep(10 * time.Minute)
			for _, end := range ends {
				if s := end.Sessions()[0]; s.State != Established || s.Flaps > 0 {
					t.Errorf("seed %d: %+v", seed, s)
				}
			}
			ends[0].Close()
			ends[1].Close()
			time.Sleep(time.Second)
		})
	}
}
