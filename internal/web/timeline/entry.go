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
	// Told counts the ASes that received a packet.
	Told int `json:"told"`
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
	// Omitted counts the messages past the limit.
	Omitted int `json:"omitted"`
	// Undisturbed counts the ASes that ran a node, and neither noticed nor heard anything.
	Undisturbed int `json:"undisturbed"`
}

// Message is the control packets that crossed one link together.
type Message struct {
	From region.ASN `json:"from"`
	To   region.ASN `json:"to"`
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
	running        []region.ASN
	messages       []Message
	omitted        int
}

func newEntry(id int, now time.Time, running []region.ASN) *entry {
	return &entry{
		Summary: Summary{ID: id, Time: now}, running: running, noticed: map[region.ASN]bool{},
		heard: map[region.ASN]bool{},
	}
}

func (n *entry) carry(from, to region.ASN, e *adminpb.Event, at time.Time) {
	m := Message{
		From: from, To: to, AtMs: float64(at.Sub(n.Time).Microseconds()) / 1000,
		Down: len(e.GetLinkDown()), Up: len(e.GetLinkUp()), Records: len(e.GetRecords()),
	}
	n.heard[to] = true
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
	lastHeard := map[region.ASN]int{}
	for i := range messages {
		m := &messages[i]
		m.Wave = lastHeard[m.From] + 1
		lastHeard[m.To] = max(lastHeard[m.To], m.Wave)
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
	}
}
