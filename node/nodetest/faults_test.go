package nodetest_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/dtia-routing/dtia/internal/graph/topogen"
	"github.com/dtia-routing/dtia/node/nodetest"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// bench is a lab under synctest, which also fails a test that leaks a goroutine.
type bench struct {
	*nodetest.Lab
	t      *testing.T
	mu     sync.Mutex
	events []*adminpb.Event
}

func graph(t *testing.T, links string) *region.Graph {
	t.Helper()
	g, err := region.Read(strings.NewReader("# dtia:announce-stubs\n"+strings.ReplaceAll(links, " ", "\n")), "test")
	if err != nil {
		t.Fatal(err)
	}
	return g
}

func inLab(t *testing.T, g *region.Graph, test func(*testing.T, *bench)) {
	t.Helper()
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		b := &bench{t: t}
		var err error
		b.Lab, err = nodetest.Start(g, nodetest.Options{InMemory: true, OnEvent: func(e *adminpb.Event) {
			b.mu.Lock()
			defer b.mu.Unlock()
			b.events = append(b.events, e)
		}})
		if err != nil {
			t.Fatal(err)
		}
		defer b.Close()
		b.take()
		test(t, b)
	})
}

// run does steps parted by semicolons.
func (b *bench) run(format string, args ...any) nodetest.Outcome {
	b.t.Helper()
	outcome, err := b.Run(strings.ReplaceAll(fmt.Sprintf(format, args...), ";", "\n"))
	if err != nil {
		b.t.Fatal(err)
	}
	return outcome
}

type events []*adminpb.Event

// take returns the events since the last call.
func (b *bench) take() events {
	b.mu.Lock()
	defer b.mu.Unlock()
	taken := b.events
	b.events = nil
	return taken
}

func (es events) of(a region.ASN, kind adminpb.EventKind) events {
	return slices.DeleteFunc(slices.Clone(es), func(e *adminpb.Event) bool {
		return e.GetAsn() != uint32(a) || e.GetKind() != kind
	})
}

func (b *bench) neighbor(at, peer region.ASN) *adminpb.Neighbor {
	b.t.Helper()
	res, err := b.Node(at).Admin().Neighbors(b.t.Context(), &adminpb.NeighborsRequest{})
	i := slices.IndexFunc(res.GetNeighbors(), func(n *adminpb.Neighbor) bool { return n.GetAsn() == uint32(peer) })
	if err != nil || i < 0 {
		b.t.Fatalf("%v has no neighbour %v: %v", at, peer, err)
	}
	return res.GetNeighbors()[i]
}

const (
	linkUp   = adminpb.EventKind_EVENT_KIND_LINK_UP
	linkDown = adminpb.EventKind_EVENT_KIND_LINK_DOWN
)

func TestWrongExpectationIsAnError(t *testing.T) {
	inLab(t, graph(t, "1|2|-1"), func(t *testing.T, b *bench) {
		if _, err := b.Run("expect unreachable 1 2"); err == nil || !strings.Contains(err.Error(), "first hops 2") {
			t.Errorf("got %v", err)
		}
	})
}

// Records are ordered without a clock, so there is none to set back.
func TestWipedMemberOutranksItsFlappingPast(t *testing.T) {
	inLab(t, graph(t, "1|2|p2patt 2|3|p2patt 1|4|-1 1|5|-1 6|3|-1"), func(t *testing.T, b *bench) {
		for range 50 {
			b.run("down 1 4; settle; up 1 4")
		}
		b.run("down 1 4; settle; crash 1 wipe; up 1 4; start 1; expect exact")
		b.run("down 1 5; expect unreachable 6 5; expect reach 6 4; expect exact")
		if got := len(b.take().of(1, linkDown)); got < 50 {
			t.Errorf("only %d failures were noticed", got)
		}
	})
}

func TestEndsStartedAtOnceGetOneSession(t *testing.T) {
	inLab(t, graph(t, "1|2|-1"), func(t *testing.T, b *bench) {
		for i := range 30 {
			b.run("crash 1; crash 2; delay 1 2 %dms; start %d; wait %dms; start %d", 1+3*i, 1+i%2, 1+i%7*15, 2-i%2)
			got := b.take()
			if len(got.of(1, linkUp)) != 1 || len(got.of(2, linkUp)) != 1 ||
				len(got.of(1, linkDown))+len(got.of(2, linkDown)) != 0 {
				t.Fatalf("round %d: %v", i, got)
			}
		}
	})
}

func TestNoReportSurvivesAQuickRestart(t *testing.T) {
	inLab(t, graph(t, "1|2|-1 2|3|-1 2|4|-1 4|5|-1"), func(t *testing.T, b *bench) {
		b.run("down 2 3; expect unreachable 1 3; crash 2; up 2 3; start 2; expect reach 1 3; expect reach 5 3; " +
			"expect exact")
		failures, err := b.Node(1).Admin().Failures(t.Context(), &adminpb.FailuresRequest{})
		if err != nil || len(failures.GetFailures()) > 0 {
			t.Errorf("still known: %v, %v", failures, err)
		}
	})
}

func TestOneWayCutTakesBothEndsDown(t *testing.T) {
	inLab(t, graph(t, "1|2|-1 2|3|-1"), func(t *testing.T, b *bench) {
		for _, direction := range []string{"1 2", "2 1"} {
			began := time.Now()
			b.run("cut %s; expect unreachable 1 3; expect unreachable 3 1; expect exact", direction)
			if took := time.Since(began); took > 700*time.Millisecond {
				t.Errorf("cut %s took %v to settle, with a detection time of 300 ms", direction, took)
			}
			b.run("up 1 2; expect exact")
		}
	})
}

func TestPausedHubDoesNotBlameItsNeighbors(t *testing.T) {
	links := "100|1|-1"
	for stub := 2; stub < 20; stub++ {
		links += fmt.Sprintf(" 10|%d|-1", 100+stub)
	}
	links += " 100|10|-1 10|2|-1"
	next := graph(t, links+" 100|3|-1")
	inLab(t, graph(t, links), func(t *testing.T, b *bench) {
		b.run("pause 10 2s; wait 2s; expect exact")
		got := b.take()
		if len(got.of(10, adminpb.EventKind_EVENT_KIND_STARVED)) != 1 ||
			len(got.of(10, adminpb.EventKind_EVENT_KIND_SENT)) > 0 {
			t.Errorf("want one warning and no packet from the hub, got %v", got)
		}
		// The hub fetches a graph over a slow and lossy link, and no link goes down.
		b.run("delay 10 100 40ms; loss 10 100 2%%")
		if _, err := b.Publish(next); err != nil {
			t.Fatal(err)
		}
		if down := b.take().of(10, linkDown); len(down) > 0 {
			t.Errorf("a new graph cost the hub links: %v", down)
		}
	})
}

func TestBlackholeWithFullQueues(t *testing.T) {
	inLab(t, graph(t, "1|2|-1"), func(t *testing.T, b *bench) {
		var probing sync.WaitGroup
		for i := range 1000 {
			from := region.ASN(1 + i%2)
			probing.Go(func() {
				time.Sleep(time.Millisecond)
				_, err := b.Node(from).Admin().Probe(t.Context(), &adminpb.ProbeRequest{To: uint32(3 - from)})
				if err != nil {
					t.Error(err)
				}
			})
		}
		b.run("down 1 2; expect unreachable 1 2; expect unreachable 2 1; up 1 2; expect delivered 1 2; " +
			"expect delivered 2 1")
		probing.Wait()
	})
}

func TestManyNodesStartWhileLinksFlap(t *testing.T) {
	size := 200
	if testing.Short() {
		size = 40
	}
	rng := rand.New(rand.NewPCG(8, 8))
	g, err := topogen.Tiered(rng, topogen.Tiers{
		Sizes: []int{3, size / 8, size - 3 - size/8}, Providers: []int{2}, Peers: 1, Laterals: 0.05,
	})
	if err != nil {
		t.Fatal(err)
	}
	inLab(t, g, func(_ *testing.T, b *bench) {
		arcs := slices.Collect(g.Arcs())
		var crashes, starts strings.Builder
		for _, i := range rng.Perm(g.Len()) {
			a := arcs[rng.IntN(len(arcs)/4)]
			fmt.Fprintf(&crashes, "crash %d;", g.ASNs()[i])
			fmt.Fprintf(&starts, "start %d; %s %d %d; wait 10ms;",
				g.ASNs()[i], []string{"down", "up", "up"}[rng.IntN(3)], a.From, a.To)
		}
		b.run("%s%sexpect exact", &crashes, &starts)
	})
}

func TestSmallMTU(t *testing.T) {
	inLab(t, graph(t, "1|2|-1 2|3|-1"), func(t *testing.T, b *bench) {
		b.run("mtu 1 2 1280; wait 5s; down 2 3; expect unreachable 1 3")
		if down := b.take().of(1, linkDown); len(down) > 0 {
			t.Errorf("the session did not survive: %v", down)
		}
		b.run("crash 2; settle; start 2; up 2 3; expect reach 1 3; expect delivered 1 3")
	})
}

func TestFlappingLinkIsHeldDownLongerEachTime(t *testing.T) {
	inLab(t, graph(t, "1|2|-1"), func(t *testing.T, b *bench) {
		outage := func() time.Duration {
			b.run("down 1 2; settle; up 1 2")
			got := b.take()
			return got.of(1, linkUp)[0].GetTime().AsTime().Sub(got.of(1, linkDown)[0].GetTime().AsTime())
		}
		var outages []time.Duration
		for range 7 {
			outages = append(outages, outage())
		}
		// With no hold-down, a dial begins within 20 ms. If the link is still down then, QUIC repeats it after 200 ms.
		const unheld = 220 * time.Millisecond
		// The lab's hold-down starts at 100 ms and ends at 1 s.
		if outages[0] > unheld || outages[3] < 400*time.Millisecond || outages[6] < time.Second ||
			outages[6] > 2500*time.Millisecond {
			t.Errorf("outages %v", outages)
		}
		b.run("wait 5s")
		if after := outage(); after > unheld {
			t.Errorf("calm did not clear the link's record: %v, after %v", after, outages)
		}
	})
}

func TestDrainIsAtOnceAndOutlastsARestart(t *testing.T) {
	inLab(t, graph(t, "1|2|-1 1|3|-1 2|4|-1 3|4|-1"), func(t *testing.T, b *bench) {
		began := time.Now()
		b.run("drain 2 4; expect first-hops 1 4 = 3")
		if took := time.Since(began); took > 50*time.Millisecond {
			t.Errorf("a drain took %v", took)
		}
		b.run("crash 2; start 2; expect exact")
		if state := b.neighbor(2, 4).GetState(); state != adminpb.LinkState_LINK_STATE_DRAINED {
			t.Errorf("after a restart the link is %v", state)
		}
		b.run("undrain 2 4; drain 3; expect first-hops 1 4 = 2; undrain 3; expect first-hops 1 4 = 2 3")
	})
}

func TestNewGraphKeepsSessions(t *testing.T) {
	next := graph(t, "1|2|p2patt 2|3|-1 1|4|-1")
	inLab(t, graph(t, "1|2|-1 2|3|-1 1|3|0"), func(t *testing.T, b *bench) {
		before := b.neighbor(1, 2).GetSession().GetId()
		b.run("down 2 3")
		if _, err := b.Publish(next); err != nil {
			t.Fatal(err)
		}
		b.run("expect exact; expect unreachable 4 3; expect reach 4 2")
		if after := b.neighbor(1, 2).GetSession().GetId(); after != before {
			t.Errorf("session %s became %s", before, after)
		}
	})
}

func TestNodeMovedWhileOffCatchesUpWithoutADistributor(t *testing.T) {
	// AS5 leaves AS1 for AS9, which it would dial if it knew. Nobody dials AS5.
	next := graph(t, "1|9|-1 9|5|-1")
	inLab(t, graph(t, "1|9|-1 1|5|-1"), func(t *testing.T, b *bench) {
		b.run("crash 5")
		if _, err := b.Publish(next); err != nil {
			t.Fatal(err)
		}
		b.run("distributor down; start 5; expect first-hops 5 1 = 9; expect exact")
	})
}

func TestProbesSurviveAFailure(t *testing.T) {
	inLab(t, graph(t, "1|2|0 1|10|-1 2|20|-1 2|21|-1 20|30|-1 21|30|-1"), func(t *testing.T, b *bench) {
		// News of the failure is slow, so probes keep coming to it and must turn back.
		b.run("delay 2 20 40ms")
		type probe struct {
			sent time.Time
			res  *adminpb.ProbeResponse
		}
		probes := make([]probe, 800)
		var probing sync.WaitGroup
		for i := range probes {
			probing.Go(func() {
				time.Sleep(time.Duration(i) * time.Millisecond)
				probes[i].sent = time.Now()
				probes[i].res, _ = b.Node(10).Admin().Probe(t.Context(), &adminpb.ProbeRequest{To: 30, Flow: uint64(i)})
			})
		}
		b.run("wait 100ms; down 20 30")
		probing.Wait()
		got := b.take()
		noticed := slices.MaxFunc([]time.Time{got.of(20, linkDown)[0].GetTime().AsTime(),
			got.of(30, linkDown)[0].GetTime().AsTime()}, time.Time.Compare)
		later, returned := 0, 0
		for _, p := range probes {
			if slices.ContainsFunc(p.res.GetSteps(), (*adminpb.ProbeStep).GetReturned) {
				returned++
			}
			if p.sent.After(noticed) {
				later++
				if p.res.GetOutcome() != adminpb.ProbeOutcome_PROBE_OUTCOME_DELIVERED {
					t.Errorf("a probe sent %v after both ends noticed: %v", p.sent.Sub(noticed), p.res)
				}
			}
		}
		if later < 300 || returned == 0 {
			t.Errorf("%d probes were sent after the failure was noticed, and %d turned back", later, returned)
		}
	})
}

// AS1 would dial, but does not know whom. AS9 has many other neighbours to ask first.
func TestWipedNodeGetsTheGraphFromThoseThatItDials(t *testing.T) {
	inLab(t, graph(t, "9|1|p2c 9|2|p2c 9|3|p2c 9|4|p2c 9|5|p2c 9|6|p2c 9|7|p2c 9|8|p2c"), func(t *testing.T, b *bench) {
		b.run("distributor down; wait 20s; crash 1 wipe; settle")
		began := time.Now()
		b.run("start 1; expect reach 1 2; expect exact")
		if time.Since(began) > 10*time.Second {
			t.Errorf("it took %v", time.Since(began))
		}
	})
}
