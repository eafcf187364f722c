package traffic

import (
	"fmt"
	"slices"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/lab/oracle"
	"github.com/dtia-routing/dtia/internal/route/dataplane"
	"github.com/dtia-routing/dtia/region"
)

// Tally counts packets. Each that was sent is delivered, unpromised, excepted or lost against the promise.
type Tally struct {
	Sent      int `json:"sent"`
	Delivered int `json:"delivered"`
	// Replayed and Returned count those of the delivered packets that were so on their way.
	Replayed int `json:"replayed"`
	Returned int `json:"returned"`
	// Unpromised packets were lost, and had no path that worked all the time.
	Unpromised int `json:"unpromised"`
	// These were lost in a way that the promise excepts.
	LostOnLiveLink int `json:"lost_on_live_link"`
	LostInCrash    int `json:"lost_in_crash"`
	LostOnWayBack  int `json:"lost_on_way_back"`
}

// Add adds another tally's counts.
func (t *Tally) Add(o Tally) {
	*t = Tally{
		t.Sent + o.Sent, t.Delivered + o.Delivered, t.Replayed + o.Replayed, t.Returned + o.Returned,
		t.Unpromised + o.Unpromised, t.LostOnLiveLink + o.LostOnLiveLink, t.LostInCrash + o.LostInCrash,
		t.LostOnWayBack + o.LostOnWayBack,
	}
}

// String gives the counts in a sentence.
func (t Tally) String() string {
	return fmt.Sprintf("%d sent, %d delivered (%d after a replay, %d after a return), %d without a lasting path; "+
		"lost as the promise allows: %d on a live link, %d in a crash, %d on the way back",
		t.Sent, t.Delivered, t.Replayed, t.Returned, t.Unpromised, t.LostOnLiveLink, t.LostInCrash, t.LostOnWayBack)
}

// Judge counts packets, and describes each that broke the promise.
func (h *History) Judge(packets []Packet) (t Tally, broken []string) {
	for _, p := range packets {
		t.Sent++
		if fault := h.judge(p, &t); fault != "" {
			broken = append(broken, fmt.Sprintf("%s, %v", fault, p))
		}
	}
	return t, broken
}

func (h *History) judge(p Packet, t *Tally) (fault string) {
	arrivals := p.count(dataplane.Delivered)
	if arrivals > 0 {
		t.Delivered++
		t.Replayed += min(1, p.count(dataplane.Replayed))
		t.Returned += min(1, p.count(dataplane.Returned))
	}
	switch {
	case arrivals > 1 && !h.Stopped[p.To]:
		return "delivered twice"
	case slices.ContainsFunc(p.Events, func(e Event) bool { return e.Path != nil && !h.valid(p, e.Path) }):
		return "delivered by a path that is not valid"
	case arrivals > 0:
	case !h.owed(p.From, p.To):
		t.Unpromised++
	case p.vanished(func(e Event) bool { return h.Lossy[LinkOf(e.At, e.Next)] }):
		t.LostOnLiveLink++
	case p.vanished(func(e Event) bool { return h.Stopped[e.At.AS] }):
		t.LostInCrash++
	case p.count(dataplane.NoWayBack) > 0 || p.returnedToRestarted(h):
		t.LostOnWayBack++
	default:
		return "lost although a valid path worked"
	}
	return ""
}

// vanished reports whether a copy went to a link of the kind that test picks, and neither end did anything
// more with it.
func (p Packet) vanished(test func(Event) bool) bool {
	for i, e := range p.Events {
		seenAgain := func(later Event) bool {
			return later.At == e.Next || later.At == e.At && later.Kind == dataplane.Replayed
		}
		if e.Next.AS != 0 && test(e) && !slices.ContainsFunc(p.Events[i+1:], seenAgain) {
			return true
		}
	}
	return false
}

// returnedToRestarted reports whether the packet came back to a node that had restarted, and so did not know it.
func (p Packet) returnedToRestarted(h *History) bool {
	return slices.ContainsFunc(p.Events, func(e Event) bool {
		return (e.Kind == dataplane.ForgedReturn || e.Kind == dataplane.NotReady) && h.Stopped[e.At.AS]
	})
}

// valid reports whether a path joins the packet's ends, passes no node twice and keeps to the tables. While
// versions differ, each node has judged its step by its own, so the tables are not checked.
func (h *History) valid(p Packet, path []directory.Presence) bool {
	var ases []region.ASN
	for i, hop := range path {
		if slices.Contains(path[:i], hop) {
			return false
		}
		ases = append(ases, hop.AS)
	}
	return ases[0] == p.From && ases[len(ases)-1] == p.To &&
		(len(h.Graphs) > 1 || oracle.Valid(h.latest(), slices.Compact(ases), oracle.Up))
}
