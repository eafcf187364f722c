package flood_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/region"
)

// siblings returns AS1's machine in a chain of three siblings, each with a customer.
func siblings(t *testing.T) *flood.Machine {
	t.Helper()
	return newNetwork(t, graph(t, "1|2|p2patt 2|3|p2patt 1|4|-1 2|5|-1 3|6|-1", announce), 0).machines[1]
}

func failed(origin region.ASN, sequence uint64, links ...region.Link) flood.Record {
	return flood.Record{Origin: origin, Sequence: sequence, Failed: links}
}

func wantDown(t *testing.T, m *flood.Machine, want ...region.Link) {
	t.Helper()
	if got := m.View().Down; !slices.Equal(got, want) {
		t.Errorf("links %v are down, want %v", got, want)
	}
}

var link = region.NewLink

func TestMemberSpeaksOnlyForItsOwnLinks(t *testing.T) {
	m := siblings(t)
	receive(t, m, 2, failed(2, 1, link(1, 2), link(1, 4), link(2, 5), link(3, 6)))
	wantDown(t, m, link(2, 5))
}

func TestRecordsOfOneSequenceAreOrderedByHash(t *testing.T) {
	a, b := failed(3, 7, link(3, 6)), failed(3, 7)
	first, second := siblings(t), siblings(t)
	receive(t, first, 2, a, b)
	receive(t, second, 2, b, a)
	wantDown(t, first, second.View().Down...)
}

func TestStartingLinkIsNotLiveInACluster(t *testing.T) {
	m := siblings(t)
	receive(t, m, 2, failed(2, 1, link(2, 5)))
	m.SessionInterrupted(2)
	wantDown(t, m, link(1, 2))
}

func TestRecordBeyondAFailedLateralLinkIsNotUsed(t *testing.T) {
	m := siblings(t)
	receive(t, m, 2, failed(3, 1, link(3, 6)), failed(2, 1, link(2, 3)))
	wantDown(t, m, link(2, 3))
}

func TestRecordBeyondAPassiveMemberIsNotUsed(t *testing.T) {
	h := region.Header{Endpoints: map[region.ASN]string{1: "h:1", 2: "h:2", 4: "h:4"}}
	m := newNetwork(t, graph(t, "1|2|p2patt 2|3|p2patt 3|4|p2patt 4|5|-1", h), 0).machines[1]
	receive(t, m, 2, failed(4, 1, link(4, 5)))
	wantDown(t, m)
}

func TestRecordWithSequenceZeroIsIgnored(t *testing.T) {
	m := siblings(t)
	for _, other := range []region.ASN{5, 7, 8, 9, 10, 11} { // Some hash above the empty record.
		receive(t, m, 2, failed(2, 0, link(2, other)))
	}
	wantDown(t, m)
}

func TestOwnSequenceDoesNotWrap(t *testing.T) {
	m := siblings(t)
	receive(t, m, 2, failed(1, math.MaxUint64, link(1, 4)))
	if out := m.Flush(); len(out) != 1 || out[0].Frame.Records[0].Sequence != math.MaxUint64 {
		t.Errorf("messages %+v, want its record with the greatest sequence", out)
	}
}

func TestFrameNeedsASession(t *testing.T) {
	m := siblings(t)
	m.SessionDown(4)
	for _, from := range []region.ASN{4, 5} {
		if err := m.Receive(from, &flood.Frame{Whole: true}); !errors.Is(err, flood.ErrProtocol) {
			t.Errorf("a frame from %v gave %v", from, err)
		}
	}
}

func TestFailedLinkStaysAnnouncedWhenInterrupted(t *testing.T) {
	m := siblings(t)
	m.SessionDown(4)
	m.SessionUp(4)
	m.SessionInterrupted(4)
	if m.Link(4) != flood.Down {
		t.Errorf("the link is %v", m.Link(4))
	}
}

func TestReportGoesWithItsLink(t *testing.T) {
	m := siblings(t)
	if err := m.Receive(4, &flood.Frame{LinkDown: []region.Link{link(4, 9)}}); err != nil {
		t.Fatal(err)
	}
	if out := m.Flush(); len(out) > 0 {
		t.Errorf("a link that the graph lacks went into a record: %+v", out[0].Frame)
	}
	if err := m.SetGraph(graph(t, "1|2|p2patt 2|4|-1", announce)); err != nil || len(m.View().Reports) > 0 {
		t.Errorf("error %v, and reports %v from a former neighbour", err, m.View().Reports)
	}
}
