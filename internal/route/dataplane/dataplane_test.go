package dataplane

import (
	"bytes"
	"net/netip"
	"testing"
	"time"

	"github.com/dtia-routing/dtia/internal/route/ippacket"
	"github.com/dtia-routing/dtia/internal/route/replay"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// From S the way to D is by A, and the way round by B is longer.
const twoWays = "A>S B>S A>D B>C C>D"

func TestASilentFailureLosesNothing(t *testing.T) {
	r := newRig(t, twoWays)
	r.send('S', 'D')
	r.want("delivered SAD")
	r.cut("AD")
	r.send('S', 'D')
	r.send('S', 'D')
	r.want()
	r.notice("AD")
	r.want("delivered SBCD", "delivered SBCD")
	a := r.nodes['A']
	if c := a.Counts(); c[Replayed] != 2 || c[Returned] != 2 || c[Forwarded] != 3 || a.Kept() != 0 {
		t.Errorf("A counts %v and keeps %d bytes", c, a.Kept())
	}
}

func TestAReplayGoesAtTheRateOfItsTraffic(t *testing.T) {
	const packets = 4000
	for _, outage := range []time.Duration{400 * time.Millisecond, 10 * MaxReplay} {
		r := newRig(t, twoWays)
		for i := range 2 * packets {
			r.wires["AD"].cut = i >= packets
			r.now = r.now.Add(outage / packets)
			r.sendTo('S', address('D'), 1250)
		}
		began, span, d := r.now, min(outage, MaxReplay), r.nodes['D']
		d.received = nil
		r.wires["AD"].link.ClosePaced(r.now, func(until time.Time) time.Time {
			r.run()
			// The burst is 200 of these packets.
			if ahead := len(d.received) - int(packets*until.Sub(began)/span); ahead < 0 || ahead > 400 {
				t.Fatalf("after %v of %v, %d packets have come", until.Sub(began), span, len(d.received))
			}
			r.now = until
			return until
		})
		r.run()
		if len(d.received) != packets || r.now.Sub(began) < span*3/4 {
			t.Errorf("%d packets came in %v", len(d.received), r.now.Sub(began))
		}
	}
}

func TestWhatArrivedUnacknowledgedIsDeliveredOnce(t *testing.T) {
	r := newRig(t, twoWays)
	r.wires["DA"].cut = true
	r.send('S', 'D')
	r.notice("AD")
	r.want("delivered SAD", "duplicate")
}

func TestLossOnALiveLinkIsNotRepaired(t *testing.T) {
	r := newRig(t, twoWays)
	r.wires["AD"].cut = true
	r.send('S', 'D')
	r.wires["AD"].cut = false
	r.send('S', 'D')
	r.notice("AD")
	r.want("delivered SAD")
}

func TestAPacketLostLongAgoIsNotReplayed(t *testing.T) {
	for _, want := range [][]string{nil, {"delivered SBCD"}} {
		r := newRig(t, twoWays)
		r.cut("AD")
		r.send('S', 'D')
		r.now = r.now.Add(maxIdle + 1)
		if want != nil {
			r.send('S', 'D')
		}
		r.notice("AD")
		r.want(want...)
	}
}

func TestANewSessionTakesWhatTheOldOneKept(t *testing.T) {
	r := newRig(t, "A>S A>D")
	r.cut("AD")
	r.send('S', 'D')
	old := r.wires["AD"].link
	r.connect('A', 'D')
	old.Close(r.now)
	r.run()
	r.send('S', 'D')
	r.want("delivered SAD", "delivered SAD")
}

func TestASessionThatIsRefusedLeavesTheOldOneInUse(t *testing.T) {
	r := newRig(t, "A>S A>D")
	second := &rigWire{rig: r, fits: 1400, cut: true}
	link := r.nodes['A'].Attach(presence('D'), second)
	r.send('S', 'D')
	r.want("delivered SAD")
	link.Close(r.now)
	r.send('S', 'D')
	r.want("delivered SAD")
}

func TestAReturnedPacketDoesNotTakeTheTablesHopAgain(t *testing.T) {
	r := newRig(t, "X>Y Y>S S=X S~D X>D")
	r.notice("XD")
	r.send('S', 'D')
	r.want("delivered SD")
}

func TestANeighborThatReturnedIsTriedLastForAWhile(t *testing.T) {
	r := newRig(t, twoWays)
	r.notice("AD")
	for i, wantReturned := range []uint64{1, 1, 2} {
		r.send('S', 'D')
		r.want("delivered SBCD")
		if got := r.nodes['A'].Counts()[Returned]; got != wantReturned {
			t.Errorf("after packet %d, A has returned %d", i+1, got)
		}
		r.now = r.now.Add(MemoryTime * 3 / 5)
	}
	r.send('S', 'D')
	r.connect('A', 'D')
	r.notice("BS")
	r.send('S', 'D')
	r.want("delivered SBCD", "delivered SAD")
}

func TestASourceRemembersWhatCameBack(t *testing.T) {
	r := newRig(t, "A>S A>D")
	s := r.nodes['S']
	r.notice("AD")
	for _, step := range []struct {
		before   func()
		wantSent uint64
	}{
		{func() {}, 1},
		{func() {}, 1},
		{func() { s.SetView(*s.view.Load()) }, 2},
		{func() { r.now = r.now.Add(MemoryTime) }, 3},
	} {
		step.before()
		r.send('S', 'D')
		r.want("no_path")
		if got := s.Counts()[Sent]; got != step.wantSent {
			t.Errorf("%d packets have left, want %d", got, step.wantSent)
		}
	}
	answer, ok := ippacket.Parse(s.received[0])
	if len(s.received) != 4 || !ok || answer.Protocol != ippacket.ICMP || answer.To != address('S') {
		t.Errorf("%d answers, the first %+v", len(s.received), answer)
	}
}

func TestICMPErrorsAreLimited(t *testing.T) {
	r := newRig(t, "A>S")
	for range 1000 {
		r.sendTo('S', netip.MustParseAddr("192.0.2.1"), 10)
		r.now = r.now.Add(time.Millisecond)
	}
	if got := len(r.nodes['S'].received); got < icmpRate || got > icmpRate+icmpBurst {
		t.Errorf("%d errors in a second", got)
	}
}

func TestSplitPacketsArriveWholeAndAreReplayedWhole(t *testing.T) {
	r := newRig(t, twoWays)
	for _, w := range r.wires {
		w.fits = replay.MinDatagram
	}
	first := r.sendTo('S', address('D'), MaxMTU-28)
	r.cut("AD")
	second := r.sendTo('S', address('D'), 1300)
	r.notice("AD")
	if got := r.nodes['D'].received; len(got) != 2 || !bytes.Equal(got[0], first) || !bytes.Equal(got[1], second) {
		t.Errorf("%d packets arrived, or not as they were sent", len(got))
	}
	r.sendTo('S', address('D'), MaxMTU-27)
	r.want("delivered SAD", "delivered SBCD", "malformed")
}

func TestStoresAreBoundedAtTheCostOfTheLargest(t *testing.T) {
	r := newRig(t, "S>A S>B S>C")
	s := r.nodes['S']
	s.config.LinkStore, s.config.NodeStore = 8*replay.ChunkSize, 12*replay.ChunkSize
	flood := func(link string, count, wantKept int) {
		r.cut(link)
		for range count {
			r.sendTo('S', address(region.ASN(link[1])), 1300)
		}
		if s.Kept() != wantKept {
			t.Errorf("after %s the node keeps %d bytes, want %d", link, s.Kept(), wantKept)
		}
	}
	flood("SA", 1000, s.config.LinkStore)
	flood("SB", 1000, s.config.NodeStore)
	flood("SC", 50, s.config.NodeStore)
	r.notice("SC")
	if got := s.Counts()[Replayed]; got != 50 {
		t.Errorf("%d of the 50 packets on the quiet link were replayed", got)
	}
	r.notice("SA")
	r.notice("SB")
	if c := s.Counts(); c[Replayed]+c[Evicted] != 2050 || s.Kept() != 0 {
		t.Errorf("counts %v, and %d bytes kept", c, s.Kept())
	}
}

func TestHoldingAcksLetsANodeLeaveWithNoLoss(t *testing.T) {
	r := newRig(t, twoWays)
	r.wires["DA"].cut = true
	r.send('S', 'D')
	passed := r.nodes['A'].HoldAcks()
	if passed() {
		t.Error("a packet has passed that is not acknowledged")
	}
	r.wires["DA"].cut = false
	r.send('S', 'D')
	r.cut("AD")
	r.send('S', 'D')
	if !passed() {
		t.Error("the packet from before has not passed")
	}
	r.notice("SA")
	r.want("delivered SAD", "delivered SAD", "duplicate", "delivered SBCD")
}

func TestANodeThatIsNotReadyReturnsPackets(t *testing.T) {
	r := newRig(t, twoWays)
	r.nodes['A'].SetView(View{})
	r.send('S', 'D')
	r.send('A', 'D')
	r.want("delivered SBCD", "not_ready")
}

func TestTheNearestOriginGetsASharedPrefix(t *testing.T) {
	r := newRig(t, "A>S A>B B>C A>D")
	r.nodes['S'].view.Load().Prefixes.Add(netip.MustParsePrefix("192.0.2.0/24"), 'C', 'D')
	r.sendTo('S', netip.MustParseAddr("192.0.2.1"), 10)
	r.want("delivered SAD")
}

func TestExits(t *testing.T) {
	const d = "10.0.100.0/24"
	exitedBy := func(r *rig, gateway, neighbor region.ASN, path string) {
		t.Helper()
		r.want("exited " + path)
		if got := r.nodes[gateway].received; len(got) == 0 || got[len(got)-1][0] != byte(neighbor) {
			t.Errorf("%c has sent %q, want %c", gateway, got, neighbor)
		}
	}

	// A path that came by a lateral link may not go on to a peer.
	r := newRig(t, "S+G G=q")
	r.announce('G', "10.0.113.0/24", "q")
	r.send('S', 'q')
	r.want("no_path")
	r.send('G', 'q')
	exitedBy(r, 'G', 'q', "G")

	// A covering route counts only when no exact one is found.
	r = newRig(t, "p>S Y>S q>Y q>d p>d")
	r.announce('S', "10.0.0.0/16", "p")
	r.announce('Y', d, "qd")
	r.send('S', 'd')
	exitedBy(r, 'Y', 'q', "SY")
	r.notice("SY")
	r.send('S', 'd')
	exitedBy(r, 'S', 'p', "S")

	// A route that leads back through the packet's path is no exit.
	r = newRig(t, "p>X p>Y Y>X X~D p=q q>D")
	r.announce('Y', "10.0.68.0/24", "pXD")
	r.send('X', 'D')
	r.want("delivered XD")

	// A peer ranks above a provider, and an address outside the map ascends to a gateway.
	r = newRig(t, "p>G G=q G>S H>S")
	r.announce('G', "0.0.0.0/0", "p")
	r.announce('G', "192.0.2.0/24", "qxyz")
	r.sendTo('S', netip.MustParseAddr("192.0.2.1"), 10)
	exitedBy(r, 'G', 'q', "SG")

	// What has entered from a provider does not leave again.
	r.nodes['G'].FromHost(r.now, [][]byte{udp(address('S'), netip.MustParseAddr("192.0.2.1"), 10)}, pathset.Down)
	r.run()
	r.want("no_path", "delivered GS")
}
