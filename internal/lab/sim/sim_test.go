package sim

import (
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/internal/graph/topogen"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/region"
)

func cut(t testing.TB, s *Sim, a, b region.ASN) {
	t.Helper()
	c := faultnet.Conditions{Cut: true}
	if err := errors.Join(s.SetLink(t.Context(), a, b, c), s.SetLink(t.Context(), b, a, c)); err != nil {
		t.Fatal(err)
	}
}

func settle(t testing.TB, s *Sim) {
	t.Helper()
	if err := s.Settle(t.Context(), nil); err != nil {
		t.Fatal(err)
	}
}

// chain is 1 over 2 over 3 over 4, with 5 as a second customer of 1. With
// extra, AS 6 is a customer of 5.
func chain(extra bool) *region.Graph {
	arcs := []region.Arc{{From: 1, To: 2}, {From: 2, To: 3}, {From: 3, To: 4}, {From: 1, To: 5}}
	if extra {
		arcs = append(arcs, region.Arc{From: 5, To: 6})
	}
	return must(region.New(region.Header{}, arcs))
}

func TestSteps(t *testing.T) {
	const lost, whole = "expect unreachable 5 3; expect unreachable 4 1; expect exact", "expect reach 5 3; " +
		"expect reach 4 1; expect exact"
	for name, steps := range map[string]string{
		"a short cut goes unnoticed":   "down 2 3; wait 500ms; up 2 3; expect packets <= 0",
		"so does a short pause":        "pause 2 500ms; expect packets <= 0",
		"a one-way cut fails the link": "cut 2 3; " + lost + "; up 2 3; " + whole,
		"a cut holds frames back":      "down 2 3; wait 550ms; down 1 2; wait 550ms; up 1 2; " + lost,
		"a paused node catches up":     "pause 1 5s; down 2 3; " + lost,
		"loss and delay change no table": "loss 1 2 90%; delay 1 5 1s jitter 1s; mtu 1 2 1280; flap 2 3 3 2s; " +
			whole,
		"a drain outlasts a restart": "drain 2 3; " + lost + "; crash 2; start 2; " +
			lost + "; undrain 2 3; " + whole,
		"a whole node drains": "drain 2; " + lost + "; undrain 2; " + whole,
		"a partition heals":   "partition 3 4; " + lost + "; expect reach 4 3; heal; " + whole,
		"a graph comes from a neighbour": "crash 4; publish v2; settle; distributor down; start 4; " +
			"expect reach 4 6; expect exact",
		"but not across a cut": "crash 4; down 3 4; publish v2; settle; distributor down; start 4; " +
			"expect exact; up 3 4; expect reach 4 6",
		"an empty disk needs the distributor": "distributor down; crash 3 wipe; start 3; " +
			lost + "; distributor up; " + whole,
		"a partition cuts old graphs too": "publish v2; settle; publish v1; distributor down; partition 2; " + lost,
	} {
		script, err := scenario.Parse(strings.NewReader(strings.ReplaceAll(steps, ";", "\n")), name, chain(false),
			func(path string) (*region.Graph, error) { return chain(path == "v2"), nil })
		if err != nil {
			t.Fatal(err)
		}
		for seed := range uint64(20) {
			if failures := play(t, script, Options{Seed: seed}); failures != "" {
				t.Fatalf("seed %d: %s", seed, failures)
			}
		}
	}
}

// play returns the output of a scenario that fails, and else "".
func play(t *testing.T, script *scenario.Script, options Options) string {
	t.Helper()
	result, err := scenario.Run(t.Context(), script, must(New(script.Graph, options)), scenario.Options{})
	if err != nil {
		t.Fatal(err)
	}
	if result.Failed == 0 {
		return ""
	}
	var text strings.Builder
	result.Print(&text)
	return text.String()
}

func TestFailuresTakeTimeToNotice(t *testing.T) {
	s := must(New(chain(false), Options{}))
	cut(t, s, 2, 3)
	if err := s.Wait(t.Context(), DetectTime-hello-1); err != nil || s.stats != (Stats{}) {
		t.Fatalf("before the timeout: %+v, %v", s.stats, err)
	}
	settle(t, s)
	// 2 tells 1, 1 tells 2 and 5, and 3 tells 4.
	if st := s.stats; st.Packets != 4 || st.Disturbed != 4 || st.LastChange > DetectTime+2*(maxDelay+maxWork) {
		t.Errorf("after it: %+v", st)
	}
}

func TestOnlyWhatIsTouchedHasState(t *testing.T) {
	g := must(topogen.Tiered(rand.New(rand.NewPCG(1, 0)), topogen.Multihomed()))
	s := must(New(g, Options{}))
	f := Links(g)[g.NumLinks()-1]
	cut(t, s, f.A, f.B)
	settle(t, s)
	if len(s.links) != 1 || s.stats.Disturbed == 0 || len(s.nodes) > s.stats.Disturbed+2 {
		t.Errorf("%d links and %d nodes have state after %+v", len(s.links), len(s.nodes), s.stats)
	}
}

// babbler sends its frame to a neighbour at every flush.
type babbler struct {
	machine
	to    region.ASN
	frame *flood.Frame
}

func (b babbler) Flush() []flood.Message { return []flood.Message{{To: b.to, Frame: b.frame}} }

func TestEndlessFloodingDoesNotSettle(t *testing.T) {
	s := must(New(chain(false), Options{}))
	for _, pair := range [][2]region.ASN{{1, 2}, {2, 1}} {
		n := s.node(pair[0])
		n.machine = babbler{n.machine, pair[1], new(flood.Frame)}
	}
	s.changed(s.node(1))
	if err := s.Settle(t.Context(), nil); !errors.Is(err, scenario.ErrUnsettled) {
		t.Errorf("got %v", err)
	}
}

func TestQueueAgreesWithStableSort(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	var q queue
	var got, want [][2]int
	for i := range 2000 {
		e := [2]int{rng.IntN(100), i}
		want = append(want, e)
		q.after(time.Duration(e[0]), func() { got = append(got, e) })
	}
	slices.SortStableFunc(want, func(a, b [2]int) int { return a[0] - b[0] })
	if err := q.runUntil(t.Context(), 100); err != nil || !slices.Equal(got, want) {
		t.Errorf("events ran out of order: %v", err)
	}
}
