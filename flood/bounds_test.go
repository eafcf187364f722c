package flood_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/region"
)

// strangers returns records of ASes that no graph here has.
func strangers(first, count int) []flood.Record {
	records := make([]flood.Record, count)
	for i := range records {
		records[i] = flood.Record{Origin: region.ASN(1_000_000 + first + i), Sequence: 1}
	}
	return records
}

// large returns a record of so many items.
func large(origin region.ASN, items int) flood.Record {
	r := flood.Record{Origin: origin, Sequence: 100, Failed: make([]region.Link, items-1)}
	for i := range r.Failed {
		r.Failed[i] = region.Link{A: origin, B: region.ASN(1_000_000 + i)}
	}
	return r
}

func receive(t *testing.T, m *flood.Machine, from region.ASN, records ...flood.Record) {
	t.Helper()
	if err := m.Receive(from, &flood.Frame{Records: records}); err != nil {
		t.Fatal(err)
	}
}

// framesFor returns what a machine sends to a lateral neighbour on a new session.
func framesFor(m *flood.Machine, to region.ASN) (frames []*flood.Frame, records int) {
	m.SessionUp(to)
	for _, msg := range m.Flush() {
		if msg.To == to {
			frames, records = append(frames, msg.Frame), records+len(msg.Frame.Records)
		}
	}
	return frames, records
}

func (n *network) install(a region.ASN, g *region.Graph) {
	n.t.Helper()
	if err := n.machines[a].SetGraph(g); err != nil {
		n.t.Fatal(err)
	}
	n.flush(a)
	n.settle()
}

func TestStrangersRecordsAreCappedSplitAndExpire(t *testing.T) {
	n := newNetwork(t, graph(t, "1|2|p2patt 2|3|p2patt 2|4|-1", announce), 0)
	m := n.machines[2]
	receive(t, m, 1, strangers(0, 33_000)...)
	receive(t, m, 1, strangers(33_000, 33_000)...)
	n.set(1, 2, false)
	n.settle()
	m.Expire()
	frames, records := framesFor(m, 3)
	if records != 1<<14+1 || len(frames) != 3 {
		t.Fatalf("%d records in %d frames, want its own and 16,384 more in 3", records, len(frames))
	}
	for i, f := range frames {
		if f.Whole != (i == 0) || len(f.Records) > 1<<13 {
			t.Errorf("frame %d has %d records, and Whole is %v", i, len(f.Records), f.Whole)
		}
	}
	m.Expire()
	if _, records := framesFor(m, 3); records != 1 {
		t.Errorf("%d records after two calls of Expire, want only its own", records)
	}
	n.set(2, 3, true)
	n.set(2, 4, false)
	n.checkPromises()
}

func TestEarlyRecordsShareOneBudget(t *testing.T) {
	// AS6 announces nothing, so the cluster's records are the early ones and AS1's own.
	after := graph(t, "1|2|p2patt 1|3|p2patt 1|6|p2patt", announce)
	for name, c := range map[string]struct {
		between func(*flood.Machine)
		want    int
	}{
		"kept":          {func(m *flood.Machine) { m.Expire() }, 1},
		"expired":       {func(m *flood.Machine) { m.Expire(); m.Expire() }, 0},
		"session ended": {func(m *flood.Machine) { m.SessionInterrupted(2) }, 0},
	} {
		m := newNetwork(t, graph(t, "1|2|-1 1|3|-1 1|6|-1", announce), 0).machines[1]
		receive(t, m, 2, large(2, 10_000))
		receive(t, m, 3, large(3, 10_000))
		c.between(m)
		if err := m.SetGraph(after); err != nil {
			t.Fatal(err)
		}
		frames, _ := framesFor(m, 6)
		got := slices.DeleteFunc(frames[0].Records, func(r flood.Record) bool { return r.Origin == 1 })
		if len(got) != c.want {
			t.Errorf("%s: it passes on %d records, want %d", name, len(got), c.want)
		}
	}
}

// The AS named installs the graph last, and has by then dropped the record of AS3.
func TestDroppedRecordIsAskedForAgain(t *testing.T) {
	for _, last := range []region.ASN{1, 2} {
		n := newNetwork(t, graph(t, "1|2|p2patt 2|3|0 3|4|-1 3|5|-1", announce), 0)
		n.set(3, 4, false)
		n.g = graph(t, "1|2|p2patt 2|3|p2patt 3|4|-1 3|5|-1", announce)
		for _, a := range []region.ASN{3 - last, 3, 4, 5} {
			n.install(a, n.g)
		}
		n.machines[last].Expire()
		n.machines[last].Expire()
		n.install(last, n.g)
		n.checkPromises()
		before := n.packets
		n.install(last, n.g)
		if n.packets != before {
			t.Errorf("AS%d asked again with nothing dropped", last)
		}
	}
}

func TestLargeRecordCrowdsOutNobody(t *testing.T) {
	m := newNetwork(t, graph(t, "1|2|p2patt 1|3|p2patt 3|4|p2patt 1|6|p2patt 3|5|-1", announce), 0).machines[1]
	receive(t, m, 2, large(2, flood.MaxRecordItems))
	receive(t, m, 3, flood.Record{Origin: 3, Sequence: 1, Failed: []region.Link{{A: 3, B: 5}}})
	receive(t, m, 3, large(4, flood.MaxRecordItems/2))
	if frames, records := framesFor(m, 6); len(frames) != 2 || records != 3 || len(frames[0].Records) != 1 {
		t.Errorf("%d records in %d frames, want the large one alone, then AS3's and its own", records, len(frames))
	}
	err := m.Receive(3, &flood.Frame{Records: []flood.Record{large(3, flood.MaxRecordItems/2)}})
	if !errors.Is(err, flood.ErrProtocol) {
		t.Errorf("a member's own record past the limit gave %v", err)
	}
}
