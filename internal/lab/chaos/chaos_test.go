package chaos

import (
	"context"
	"errors"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/lab/sim"
	"github.com/dtia-routing/dtia/region"
)

func campaign(t *testing.T, start Factory, bursts, workers int) *Result {
	t.Helper()
	r, err := Run(t.Context(), Config{
		Start: start, Seed: 1, Bursts: bursts, Workers: workers, DetectTime: sim.DetectTime, ShrinkTime: time.Minute,
	})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestFloodingKeepsItsPromises(t *testing.T) {
	r := campaign(t, Simulated(sim.Exact), 3010, 2)
	if v := r.Violation; v != nil {
		t.Fatalf("%v\nrepeat with: dtia chaos --seed 1 --bursts 3010", v.Check)
	}
	const kindsOfEvent = 18
	if r.Bursts != 3010 || len(r.Events) != kindsOfEvent || r.Sampled {
		t.Errorf("result %+v", r)
	}
}

func TestTrafficArrivesAsPromised(t *testing.T) {
	for _, regions := range []int{1, 3} {
		if testing.Short() && regions > 1 {
			break
		}
		c := Config{Seed: 1, Bursts: 150, Traffic: true, Regions: regions, ShrinkTime: 10 * time.Second}
		c.OnSimulator(sim.Exact)
		r, err := Run(t.Context(), c)
		if err != nil {
			t.Fatal(err)
		}
		if v := r.Violation; v != nil {
			t.Fatalf("%v\nrepeat with: dtia chaos --traffic --split %d --bursts 150", v.Check, regions)
		}
		if n := r.Traffic; r.Bursts != 150 || n.Replayed < 100 || n.Returned < 50 || n.Delivered < n.Sent/4 {
			t.Errorf("%d regions, %d bursts: %v", regions, r.Bursts, n)
		}
	}
}

func TestPaperRuleIsCaughtAndShrunk(t *testing.T) {
	start := Simulated(sim.Paper)
	r := campaign(t, start, 1000, 4)
	v := r.Violation
	if v == nil || v.Steps > 4 || v.Steps != len(v.Script.Steps) {
		t.Fatalf("violation %+v", v)
	}
	alone := campaign(t, start, 1000, 1)
	if alone.Bursts != r.Bursts || !reflect.DeepEqual(alone.Events, r.Events) ||
		alone.Violation.Script.String() != v.Script.String() {
		t.Errorf("one worker found %+v, and four %+v", alone, r)
	}
	fails := func(steps []scenario.Step) bool {
		script := &scenario.Script{Graph: v.Script.Graph, Steps: steps}
		_, failure, _ := Config{Start: start}.play(t.Context(), script, v.Seed, func(scenario.Check) {})
		return failure != nil
	}
	if !fails(v.Script.Steps) {
		t.Errorf("the scenario does not repeat the violation:\n%v", v.Script)
	}
	for i := range v.Steps {
		if fails(slices.Delete(slices.Clone(v.Script.Steps), i, i+1)) {
			t.Errorf("step %d is needless:\n%v", i+1, v.Script)
		}
	}
}

// sticky is a Target whose drained links never come back.
type sticky struct{ scenario.Target }

func (s sticky) Drain(ctx context.Context, a, neighbor region.ASN, drained bool) error {
	if !drained {
		return nil
	}
	return s.Target.Drain(ctx, a, neighbor, true)
}

func TestAnyTargetIsCheckedAndStopped(t *testing.T) {
	running := 0
	v := campaign(t, func(ctx context.Context, s Setup) (scenario.Target, func(), error) {
		target, _, err := Simulated(sim.Exact)(ctx, s)
		running++
		return sticky{target}, func() { running-- }, err
	}, 1000, 1).Violation
	if v == nil || v.Steps != 3 || v.Script.Steps[1].Op != scenario.Undrain || running != 0 {
		t.Fatalf("violation %+v, with %d targets left running", v, running)
	}
}

func TestATargetThatFailsIsAnError(t *testing.T) {
	broken := errors.New("no socket")
	_, err := Run(t.Context(),
		Config{Bursts: 1, Start: func(context.Context, Setup) (scenario.Target, func(), error) {
			return nil, nil, broken
		}})
	if !errors.Is(err, broken) {
		t.Errorf("got %v", err)
	}
}

func TestGeneratedScenariosAreValidAndReadBack(t *testing.T) {
	for seed := range uint64(200) {
		rng := rand.New(rand.NewPCG(seed, 0))
		g := randomGraph(rng, true)
		if seed < 20 {
			g, _ = region.New(region.Header{}, nil, 7)
		}
		script := Config{DetectTime: time.Second, Traffic: seed%2 == 0}.generate(rng, Setup{Graph: g}, runBursts)
		if err := script.Validate(); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		for _, s := range script.Steps {
			s.Graph = nil
			if read, err := scenario.ParseStep(s.String()); err != nil || !reflect.DeepEqual(read, s) {
				t.Fatalf("seed %d: %q reads back as %q, %v", seed, s, read, err)
			}
		}
	}
}
