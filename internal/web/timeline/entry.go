package timeline

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// Summary is one line of the timeline: some steps, or a burst of events that no step caused.
type Summary struct {
	ID    int       `json:"id"`
	Time  time.Time `json:"time"`
	Title string    `json:"title"`
	// Running is set until the steps have settled.
	Running bool `json:"running"`
	Packets int  `json:"packets"`
	// Told counts the ASes that received a packet or an UPDATE.
	Told int `json:"told"`
	// Updates counts the BGP UPDATEs, in a lab that has BGP daemons.
	Updates int `json:"updates"`
	// SettleMs is 0 for a burst.
	SettleMs float64  `json:"settle_ms"`
	Failures []string `json:"failures"`
}

// Detail is an entry with all that is needed to replay it.
type Detail struct {
	Summary
	// Noticed holds the ASes that saw one of their own links change.
	Noticed  []region.ASN `json:"noticed"`
	Heard    []region.ASN `json:"heard"`
	Messages []Message    `json:"messages"`
	// NoticedIn and HeardIn say in which regions, if there are several.
	NoticedIn map[string][]region.ASN `json:"noticed_in"`
	HeardIn   map[string][]region.ASN `json:"heard_in"`
	// Omitted counts the messages past the limit.
	Omitted int `json:"omitted"`
	// Undisturbed counts the ASes that ran a node, and neither noticed nor heard anything.
	Undisturbed int `json:"undisturbed"`
}

// Message is the control packets that crossed one link together.
type Message struct {
	From region.ASN `json:"from"`
	To   region.ASN `json:"to"`
	// Region is empty unless there are several.
	Region string `json:"region"`
	// Wave is one more than that of the last message its sender had heard.
	Wave int `json:"wave"`
	// AtMs is the time since the entry began.
	AtMs    float64 `json:"at_ms"`
	Down    int     `json:"down"`
	Up      int     `json:"up"`
	Records int     `json:"records"`
}

type entry struct {
	Summary
	last           time.Time // a burst's newest event, or the end of the steps
	steps          int
	counted        bool // Packets is final
	noticed, heard map[region.ASN]bool
	noticedIn      byRegion
	heardIn        byRegion
	running        []region.ASN
	messages       []Message
	omitted        int
}

// byRegion holds a set of ASes for each named region.
type byRegion map[string]map[region.ASN]bool

func (b byRegion) add(name string, a region.ASN) {
	if name == "" {
		return
	}
	if b[name] == nil {
		b[name] = map[region.ASN]bool{}
	}
	b[name][a] = true
}

func (b byRegion) sorted() map[string][]region.ASN {
	if len(b) == 0 {
		return nil
	}
	lists := map[string][]region.ASN{}
	for name, ases := range b {
		lists[name] = slices.Sorted(maps.Keys(ases))
	}
	return lists
}

func newEntry(id int, now time.Time, running []region.ASN) *entry {
	return &entry{
		Summary: Summary{ID: id, Time: now}, running: running, noticed: map[region.ASN]bool{},
		heard: map[region.ASN]bool{}, noticedIn: byRegion{}, heardIn: byRegion{},
	}
}

func (n *entry) carry(regionName string, from, to region.ASN, e *adminpb.Event, at time.Time) {
	m := Message{
		From: from, To: to, Region: regionName, AtMs: float64(at.Sub(n.Time).Microseconds()) / 1000,
		Down: len(e.GetLinkDown()), Up: len(e.GetLinkUp()), Records: len(e.GetRecords()),
	}
	n.heard[to] = true
	n.heardIn.add(regionName, to)
	if !n.counted {
		n.Packets += m.Down + m.Up + m.Records
	}
	if len(n.messages) < maxMessages {
		n.messages = append(n.messages, m)
	} else {
		n.omitted++
	}
}

func (n *entry) summary() Summary {
	s := n.Summary
	s.Told = len(n.heard)
	return s
}

func (n *entry) detail() Detail {
	messages := slices.SortedStableFunc(slices.Values(n.messages), func(a, b Message) int {
		return cmp.Compare(a.AtMs, b.AtMs)
	})
	type node struct {
		as     region.ASN
		region string
	}
	lastHeard := map[node]int{}
	for i := range messages {
		m := &messages[i]
		from, to := node{m.From, m.Region}, node{m.To, m.Region}
		m.Wave = lastHeard[from] + 1
		lastHeard[to] = max(lastHeard[to], m.Wave)
	}
	undisturbed := 0
	for _, a := range n.running {
		if !n.noticed[a] && !n.heard[a] {
			undisturbed++
		}
	}
	return Detail{
		Summary: n.summary(), Messages: messages, Omitted: n.omitted, Undisturbed: undisturbed,
		Noticed: slices.Sorted(maps.Keys(n.noticed)), Heard: slices.Sorted(maps.Keys(n.heard)),
		NoticedIn: n.noticedIn.sorted(), HeardIn: n.heardIn.sorted(),
	}
}
