package border

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/graph/topogen"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/proto/sessionpb"
	"github.com/dtia-routing/dtia/region"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// scan is the naive twin: it asks the table about every member.
func scan(table *pathset.Table, members []region.ASN) (s Sets) {
	for _, a := range members {
		if table != nil && table.Reaches(a, pathset.Query{Arrival: pathset.Up}) {
			s.up = append(s.up, uint32(a))
		}
		if table != nil && table.Reaches(a, pathset.Query{Arrival: pathset.Across}) {
			s.across = append(s.across, uint32(a))
		}
	}
	return s
}

func same(a, b Sets) bool { return slices.Equal(a.up, b.up) && slices.Equal(a.across, b.across) }

func home(members []region.ASN) *directory.Directory {
	return &directory.Directory{Regions: []*directory.Region{{Name: "home", Members: members}}}
}

func TestPeersHoldWhatTheTableReaches(t *testing.T) {
	for seed := range uint64(200) {
		rng := rand.New(rand.NewPCG(seed, 1))
		self := directory.Presence{AS: topogen.Random(rng, 8).ASNs()[rng.IntN(8)], Region: "home"}
		peers := []directory.Presence{
			{AS: self.AS, Region: "a"}, {AS: self.AS, Region: "b"}, {AS: self.AS + 1, Region: "a"},
		}
		m, far := New(self), map[directory.Presence]*Machine{}
		var table *pathset.Table
		var members []region.ASN
		for step := range 60 {
			switch peer, event := peers[rng.IntN(len(peers))], rng.IntN(10); {
			case event == 0 || table == nil:
				// The graph may lack the AS, which leaves it without a table.
				table, _ = pathset.Compute(topogen.Random(rng, 6+rng.IntN(25)), self.AS, pathset.View{})
			case event == 1 || members == nil:
				members = slices.Clone(table.Graph().ASNs())
				members = slices.DeleteFunc(members, func(region.ASN) bool { return rng.IntN(4) == 0 })
			case event == 2:
				m.SessionDown(peer)
				delete(far, peer)
			case event < 5:
				m.SessionUp(peer)
				far[peer] = New(peer)
				far[peer].SessionUp(self)
			default:
				var view pathset.View
				for arc := range table.Graph().Arcs() {
					if rng.IntN(8) == 0 {
						view.Down = append(view.Down, arc.Link())
					}
				}
				table = table.Update(view)
			}
			if rng.IntN(3) == 0 {
				continue // Events come in batches.
			}
			for _, message := range m.Flush(home(members), table) {
				if err := far[message.To].Receive(self, message.Reach); err != nil {
					t.Fatal(err)
				}
			}
			for peer, other := range far {
				var want Sets
				if peer.AS == self.AS {
					want = scan(table, members)
				}
				if got := other.Sets(self); !same(got, want) {
					t.Fatalf("seed %d, step %d: %v holds %v, want %v", seed, step, peer, got, want)
				}
			}
			if again := m.Flush(home(members), table); len(again) > 0 {
				t.Fatalf("seed %d, step %d: with no news it sends %v", seed, step, again)
			}
		}
	}
}

func TestReceive(t *testing.T) {
	m, peer := New(directory.Presence{AS: 1, Region: "a"}), directory.Presence{AS: 1, Region: "b"}
	untidy := &sessionpb.Reach{UpAdded: []uint32{9, 3, 9, 5}, UpRemoved: []uint32{5, 7}, AcrossAdded: []uint32{3}}
	if m.Receive(peer, untidy) == nil {
		t.Error("it took a frame without a session")
	}
	m.SessionUp(peer)
	err := m.Receive(peer, untidy)
	sets := m.Sets(peer)
	if err != nil || !same(sets, Sets{[]uint32{3, 5, 9}, []uint32{3}}) {
		t.Errorf("%v, %v", sets, err)
	}
	if !sets.Holds(5, pathset.Up) || sets.Holds(5, pathset.Across) || sets.Holds(3, pathset.Down) {
		t.Error("the states are confused")
	}
	huge := make([]uint32, region.MaxASes)
	for i := range huge {
		huge[i] = uint32(i + 10)
	}
	if m.Receive(peer, &sessionpb.Reach{UpAdded: huge, AcrossAdded: huge}) == nil {
		t.Error("the sets grow without bound")
	}
	m.SessionUp(peer)
	if !same(m.Sets(peer), Sets{}) {
		t.Error("a new session keeps the old sets")
	}
}
