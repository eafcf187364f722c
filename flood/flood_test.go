package flood_test

import (
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/internal/graph/topogen"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// graph reads links separated by spaces.
func graph(t *testing.T, links string, h region.Header) *region.Graph {
	t.Helper()
	g, err := region.Read(strings.NewReader(strings.ReplaceAll(links, " ", "\n")), "test")
	if err == nil {
		g, err = g.WithHeader(h)
	}
	if err != nil {
		t.Fatal(err)
	}
	return g
}

var announce = region.Header{AnnounceStubs: true}

func TestPromisesHoldAfterAnyHistory(t *testing.T) {
	seeds := uint64(600)
	if testing.Short() {
		seeds = 60
	}
	for seed := range seeds {
		rng := rand.New(rand.NewPCG(seed, 3))
		g := topogen.Random(rng, 4+rng.IntN(12))
		n, arcs := newNetwork(t, g, seed), slices.Collect(g.Arcs())
		for range min(len(arcs), 6) {
			for range 1 + rng.IntN(4) {
				if a := arcs[rng.IntN(len(arcs))]; rng.IntN(6) == 0 {
					n.restart(a.From)
				} else {
					n.set(a.From, a.To, n.down[a.Link()])
				}
				n.deliver(rng.IntN(8))
			}
			n.checkPromises()
		}
		for _, a := range arcs {
			n.set(a.From, a.To, true)
		}
		n.settle()
		for a, m := range n.machines {
			if v := m.View(); len(v.Down)+len(v.Reports) > 0 {
				t.Fatalf("seed %d: %v still holds %v with every link repaired", seed, a, v)
			}
		}
	}
}

func TestOnlyThoseWhoLoseSomethingAreTold(t *testing.T) {
	// 4 has providers 2 and 3 under 1; 5 hangs off 1, and 6 off 3.
	n := newNetwork(t, graph(t, "1|2|-1 1|3|-1 2|4|-1 3|4|-1 1|5|-1 3|6|-1", announce), 0)
	n.set(2, 4, false)
	n.checkPromises()
	if n.packets != 1 || !n.told[1] {
		t.Errorf("%d packets to %v, want one to AS1", n.packets, n.told)
	}
}

func TestQuietStub(t *testing.T) {
	for _, h := range []region.Header{{}, announce} {
		n := newNetwork(t, graph(t, "1|2|-1 1|3|-1 2|4|-1", h), 0)
		n.set(2, 4, false)
		n.checkPromises()
		if (n.packets > 0) != h.AnnounceStubs || n.table(2).Reaches(4, pathset.Query{}) {
			t.Errorf("announcing %v: %d packets, and the provider has %v",
				h.AnnounceStubs, n.packets, n.table(2).FirstHops(4, pathset.Query{}))
		}
	}
}

func TestLieCostsOnlyTheLiar(t *testing.T) {
	n := newNetwork(t, graph(t, "2|1|-1 3|1|-1 4|2|-1 4|3|-1 4|5|-1 1|6|-1", announce), 0)
	if err := n.machines[1].Receive(2, &flood.Frame{LinkDown: []region.Link{{A: 4, B: 5}}}); err != nil {
		t.Fatal(err)
	}
	n.flush(1)
	if got := n.table(1).FirstHops(5, pathset.Query{}); n.packets != 0 || !slices.Equal(got, []region.ASN{3}) {
		t.Errorf("%d packets and first hops %v, want none and [AS3]", n.packets, got)
	}
}

func TestSessionStartsWithAWholeReport(t *testing.T) {
	m, err := flood.New(graph(t, "1|2|-1 1|3|-1", announce), 1)
	if err != nil {
		t.Fatal(err)
	}
	m.SessionUp(2)
	out := m.Flush()
	if len(out) != 1 || !out[0].Frame.Whole || out[0].Frame.Packets() != 0 || out[0].Frame.Direction != pathset.Up {
		t.Fatalf("in the grace time the first message is %+v, want an empty whole report", out)
	}
	if err := m.Receive(2, &flood.Frame{}); !errors.Is(err, flood.ErrProtocol) || m.Link(2) != flood.Starting {
		t.Errorf("a difference before the whole report gave %v and left the link %v", err, m.Link(2))
	}
	if err := m.Receive(2, &flood.Frame{Whole: true}); err != nil || m.Link(2) != flood.Up {
		t.Errorf("the whole report gave %v and left the link %v", err, m.Link(2))
	}
	m.SessionDown(3)
	if out := m.Flush(); len(out) != 1 || !slices.Equal(out[0].Frame.LinkDown, []region.Link{{A: 1, B: 3}}) {
		t.Errorf("after the grace time the messages are %+v, want link 1-3 down", out)
	}
}

func TestBurstIsOneFrame(t *testing.T) {
	m := newNetwork(t, graph(t, "1|2|-1 1|3|-1 1|4|-1", announce), 0).machines[1]
	m.SessionDown(3)
	m.SessionDown(4)
	if out := m.Flush(); len(out) != 1 || len(out[0].Frame.LinkDown) != 2 {
		t.Errorf("messages %+v, want one with two links", out)
	}
}

func TestUnknownLinkIsKeptForTheNextGraph(t *testing.T) {
	m := newNetwork(t, graph(t, "1|2|-1 2|3|-1", announce), 0).machines[2]
	if err := m.Receive(3, &flood.Frame{LinkDown: []region.Link{{A: 3, B: 4}}}); err != nil {
		t.Fatal(err)
	}
	if out := m.Flush(); len(out) != 0 {
		t.Errorf("an unknown link was passed on: %+v", out)
	}
	if err := m.SetGraph(graph(t, "1|2|-1 2|3|-1 3|4|-1 2|5|-1", announce)); err != nil {
		t.Fatal(err)
	}
	out := m.Flush()
	if len(out) == 0 || out[len(out)-1].To != 1 || !slices.Equal(out[len(out)-1].Frame.LinkDown, []region.Link{{
		A: 3, B: 4,
	}}) {
		t.Errorf("messages %+v, want link 3-4 down to AS1", out)
	}
	if m.Link(5) != flood.Starting || m.Link(3) != flood.Up {
		t.Errorf("the new link is %v and the kept one %v", m.Link(5), m.Link(3))
	}
}

func TestRelabelledLinkResendsInEitherOrder(t *testing.T) {
	n := newNetwork(t, graph(t, "1|2|-1 2|3|-1 1|4|-1", announce), 0)
	n.set(2, 3, false)
	n.set(1, 4, false)
	for _, links := range []string{"1|2|p2patt 2|3|-1 1|4|-1", "2|1|-1 2|3|-1 1|4|-1"} {
		n.g = graph(t, links, announce)
		for _, a := range n.g.ASNs() {
			if err := n.machines[a].SetGraph(n.g); err != nil {
				t.Fatal(err)
			}
			n.flush(a)
			n.settle()
		}
		n.checkPromises()
	}
}

func TestRestartedMemberOutranksItsOldRecord(t *testing.T) {
	n := newNetwork(t, graph(t, "1|2|p2patt 2|3|p2patt 1|4|-1 1|5|-1", announce), 0)
	for i := range 51 {
		n.set(1, 4, i%2 == 1)
		n.settle()
	}
	n.down[region.NewLink(1, 4)], n.down[region.NewLink(1, 5)] = false, true
	n.restart(1)
	n.checkPromises()
}

func TestRecordFromOutsideTheClusterIsNotBelieved(t *testing.T) {
	n := newNetwork(t, graph(t, "1|2|p2patt 1|3|-1 2|4|-1", announce), 0)
	forged := flood.Record{Origin: 2, Sequence: 9, Failed: []region.Link{{A: 2, B: 4}}}
	if err := n.machines[1].Receive(3, &flood.Frame{Records: []flood.Record{forged}}); err != nil {
		t.Fatal(err)
	}
	n.flush(1)
	n.checkPromises()
}

func TestPassiveNeighborCountsAsUpAndHearsNothing(t *testing.T) {
	h := region.Header{AnnounceStubs: true, Endpoints: map[region.ASN]string{1: "127.0.0.1:1", 3: "127.0.0.1:3"}}
	m, err := flood.New(graph(t, "1|2|-1 1|3|-1", h), 1)
	if err != nil {
		t.Fatal(err)
	}
	m.SessionDown(2)
	m.SessionDown(3)
	if out := m.Flush(); len(out) != 0 || m.Link(2) != flood.Up || m.Link(3) != flood.Down {
		t.Errorf("messages %+v, passive link %v, active link %v", out, m.Link(2), m.Link(3))
	}
}

func TestEndlessReportIsRefused(t *testing.T) {
	m := newNetwork(t, graph(t, "1|2|-1", announce), 0).machines[1]
	links := make([]region.Link, flood.MaxReport+1)
	for i := range links {
		links[i] = region.Link{A: 5, B: region.ASN(6 + i)}
	}
	if err := m.Receive(2, &flood.Frame{LinkDown: links[1:]}); err != nil {
		t.Fatal(err)
	}
	if err := m.Receive(2, &flood.Frame{LinkDown: links[:1]}); !errors.Is(err, flood.ErrProtocol) {
		t.Errorf("one link past the limit gave %v", err)
	}
}

func TestInterruptedSessionIsNotAnnounced(t *testing.T) {
	m := newNetwork(t, graph(t, "1|2|-1 1|3|-1", announce), 0).machines[1]
	m.SessionInterrupted(3)
	if out := m.Flush(); len(out) != 0 || m.Link(3) != flood.Starting || len(m.View().Down) != 1 {
		t.Errorf("messages %+v, link %v, view %v; want silence and a link out of use", out, m.Link(3), m.View())
	}
}

func TestOwnRecordWithTheSameSequenceIsIssuedAgain(t *testing.T) {
	m, err := flood.NewEstablished(graph(t, "1|2|p2patt 1|3|p2c 1|4|p2c", announce), 1)
	if err != nil {
		t.Fatal(err)
	}
	m.SessionDown(3)
	sent := m.Flush()
	own := sent[len(sent)-1].Frame.Records[0]
	echo := func(r flood.Record) []flood.Message {
		if err := m.Receive(2, &flood.Frame{Records: []flood.Record{r}}); err != nil {
			t.Fatal(err)
		}
		return m.Flush()
	}
	if out := echo(own); len(out) > 0 {
		t.Errorf("its present record made it send %v", out[0].Frame)
	}
	out := echo(flood.Record{Origin: 1, Sequence: own.Sequence, Failed: []region.Link{{A: 1, B: 4}}})
	if len(out) != 1 || out[0].Frame.Records[0].Sequence != own.Sequence+1 ||
		!slices.Equal(out[0].Frame.Records[0].Failed, own.Failed) {
		t.Errorf("a record from an earlier life made it send %v", out)
	}
}
