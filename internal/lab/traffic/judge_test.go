package traffic

import (
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/route/dataplane"
	"github.com/dtia-routing/dtia/region"
)

func at(a region.ASN) directory.Presence { return directory.Presence{AS: a} }

func sent(from, to region.ASN) Event {
	return Event{Kind: dataplane.Forwarded, At: at(from), Next: at(to)}
}

func delivered(path ...region.ASN) Event {
	e := Event{Kind: dataplane.Delivered, At: at(path[len(path)-1])}
	for _, a := range path {
		e.Path = append(e.Path, at(a))
	}
	return e
}

// Packets go from AS3 to AS4, by their providers AS1 or AS2. AS5 is a customer of both.
func TestEachWayToBreakThePromiseIsCaught(t *testing.T) {
	g, err := region.Read(strings.NewReader("1|3|-1\n1|4|-1\n2|3|-1\n2|4|-1\n1|5|-1\n2|5|-1\n"), "test")
	if err != nil {
		t.Fatal(err)
	}
	oneFour, twoFour := LinkOf(at(1), at(4)), LinkOf(at(2), at(4))
	swallowed := []Event{sent(3, 1), sent(1, 4)}
	replayed := []Event{sent(3, 1), sent(1, 4), {Kind: dataplane.Replayed, At: at(1)}}
	for name, c := range map[string]struct {
		history History
		events  []Event
		want    string
	}{
		"delivered":                     {History{}, []Event{delivered(3, 1, 4)}, ""},
		"twice":                         {History{}, []Event{delivered(3, 1, 4), delivered(3, 2, 4)}, "twice"},
		"by a valley":                   {History{}, []Event{delivered(3, 1, 5, 2, 4)}, "not valid"},
		"by a loop":                     {History{}, []Event{delivered(3, 1, 3, 2, 4)}, "not valid"},
		"elsewhere":                     {History{}, []Event{delivered(3, 1, 5)}, "not valid"},
		"not replayed from a dead link": {History{Failed: map[Link]bool{oneFour: true}}, swallowed, "lost"},
		"with no path left":             {History{Failed: map[Link]bool{oneFour: true, twoFour: true}}, swallowed, ""},
		"on a lossy link":               {History{Lossy: map[Link]bool{oneFour: true}}, swallowed, ""},
		"beside a lossy link":           {History{Lossy: map[Link]bool{twoFour: true}}, swallowed, "lost"},
		"after its replay":              {History{Lossy: map[Link]bool{oneFour: true}}, replayed, "lost"},
		"in its holder's crash":         {History{Stopped: map[region.ASN]bool{1: true}}, swallowed, ""},
		"in the next node's crash":      {History{Stopped: map[region.ASN]bool{1: true}}, swallowed[:1], "lost"},
	} {
		c.history.Graphs = []*region.Graph{g}
		_, broken := c.history.Judge([]Packet{{From: 3, To: 4, Events: c.events}})
		if got := strings.Join(broken, ""); (got == "") != (c.want == "") || !strings.Contains(got, c.want) {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}
