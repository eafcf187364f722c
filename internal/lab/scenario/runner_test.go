package scenario

import (
	"cmp"
	"context"
	"encoding/xml"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dtia-routing/dtia/internal/lab/oracle"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/region"
)

// deaf is a Target that notes its calls, and whose nodes notice no failure.
type deaf struct {
	g         *region.Graph
	calls     []string
	restless  bool
	sequences map[region.ASN]uint64
}

func (d *deaf) note(format string, args ...any) error {
	d.calls = append(d.calls, fmt.Sprintf(format, args...))
	return nil
}

func (d *deaf) SetLink(_ context.Context, from, to region.ASN, c faultnet.Conditions) error {
	return d.note("%d>%d cut=%v", from, to, c.Cut)
}
func (d *deaf) Crash(_ context.Context, a region.ASN) error { return d.note("crash %d", a) }
func (d *deaf) Start(_ context.Context, a region.ASN, empty bool) error {
	return d.note("start %d empty=%v", a, empty)
}
func (d *deaf) Pause(_ context.Context, a region.ASN, _ time.Duration) error {
	return d.note("pause %d", a)
}
func (d *deaf) Drain(_ context.Context, a, n region.ASN, on bool) error {
	return d.note("drain %d %d %v", a, n, on)
}
func (d *deaf) SetDistributor(_ context.Context, up bool) error { return d.note("distributor %v", up) }
func (d *deaf) Publish(_ context.Context, g *region.Graph) error {
	d.g = g
	return d.note("publish %d", g.Header().Sequence)
}
func (d *deaf) Wait(_ context.Context, t time.Duration) error { return d.note("wait %v", t) }
func (d *deaf) Packets(context.Context) (int, error)          { return 100 + len(d.calls), nil }

func (d *deaf) Settle(context.Context, *World) error {
	if d.restless && len(d.calls) > 0 {
		return ErrUnsettled
	}
	return nil
}

func (d *deaf) Sequence(_ context.Context, a region.ASN) (uint64, error) {
	if sequence, ok := d.sequences[a]; ok {
		return sequence, nil
	}
	return max(1, d.g.Header().Sequence), nil
}

func (d *deaf) Table(_ context.Context, a region.ASN) (Table, error) {
	return func(to region.ASN, backup bool) []region.ASN {
		return oracle.FirstHops(d.g, a, oracle.Up, nil, backup)[to]
	}, nil
}

func run(t *testing.T, d *deaf, text string, options Options) (*Result, string) {
	t.Helper()
	script, err := parse(t, text)
	if err != nil {
		t.Fatal(err)
	}
	d.g = script.Graph
	result, err := Run(t.Context(), script, d, options)
	if err != nil {
		t.Fatal(err)
	}
	var out strings.Builder
	result.Print(&out)
	return result, out.String()
}

func TestEventsBecomePrimitives(t *testing.T) {
	for text, want := range map[string]string{
		"cut 2 1\nup 1 2": "2>1 cut=true, 2>1 cut=false",
		"loss 1 2 100%":   "1>2 cut=true, 2>1 cut=true",
		"flap 1 2 1 5ms": "1>2 cut=true, 2>1 cut=true, wait 5ms, 1>2 cut=false, " +
			"2>1 cut=false, wait 5ms",
		"partition 2 4\ncut 1 2\nheal":            "1>2 cut=true, 2>1 cut=true, 2>1 cut=false",
		"start 1\ncrash 1\ncrash 1 wipe\nstart 1": "crash 1, start 1 empty=true",
		"crash 1\npause 1 1s\ndrain 1\nstart 1":   "crash 1, start 1 empty=false, drain 1 0 true",
		"distributor up\ndistributor down":        "distributor false",
		"partition 5\npublish v2":                 "2>5 cut=true, 5>2 cut=true, publish 2, crash 4, start 5 empty=true",
	} {
		d := new(deaf)
		run(t, d, text, Options{})
		if strings.Join(d.calls, ", ") != want {
			t.Errorf("%q: calls %q, want %q", text, d.calls, want)
		}
	}
}

func TestFailedExpectationsAreToldAndTheRunGoesOn(t *testing.T) {
	result, text := run(t, new(deaf), `expect exact
expect first-hops 1 4 = 3
down 2 4
expect packets <= 1
expect packets <= 0
expect unreachable 2 4
expect exact
crash 3
expect reach 3 1
expect reach 1 2`, Options{})
	want := `dir/s:2: expect first-hops 1 4 = 3: expected first hops 3, found first hops 2
dir/s:4: expect packets <= 1: expected at most 1 packet, found 2 packets
dir/s:6: expect unreachable 2 4: expected no route, found first hops 4
dir/s:7: expect exact: expected exact tables, found 2 nodes wrong
    AS2 to AS4: expected no route, found first hops 4
    AS4 to AS1: expected no route, found first hops 2
dir/s:9: expect reach 3 1: expected a route, found that AS3 is not running
FAIL dir/s: 3 of 8 expectations met, 3 control packets
`
	if text != want {
		t.Errorf("got\n%swant\n%s", text, want)
	}
	var junit strings.Builder
	var read junitSuites
	if err := cmp.Or(result.WriteJUnit(&junit), xml.Unmarshal([]byte(junit.String()), &read)); err != nil {
		t.Fatal(err)
	}
	s := read.Suite
	if s.Tests != 8 || s.Failures != 5 || s.Cases[0].Failure != nil || s.Cases[2].Name != "line 4: expect "+
		"packets <= 1" || s.Cases[2].Failure == nil {
		t.Errorf("JUnit XML:\n%s", junit.String())
	}
}

func TestExactSaysWhatItLeftOutOrFound(t *testing.T) {
	behind := map[region.ASN]uint64{3: 1}
	for _, c := range []struct {
		target     deaf
		sample     int
		text, want string
	}{
		{deaf{}, 2, "expect exact", "ok (checked a sample of 2 of 4 nodes)"},
		{deaf{restless: true}, 0, "down 1 2\nsettle", "dir/s:2: settle: expected the region to settle"},
		{deaf{sequences: behind}, 0, "publish v2\nexpect exact", "AS3 holds graph 1, not 2"},
		{deaf{sequences: behind}, 0, "publish v2\ndistributor down\nexpect exact", "AS3 holds graph 1, not 2"},
		{deaf{sequences: behind}, 0, "down 1 3\npublish v2\ndistributor down\nexpect exact",
			"1 node wrong (left out 1 node without graph 2"},
	} {
		if _, text := run(t, &c.target, c.text, Options{Sample: c.sample}); !strings.Contains(text, c.want) {
			t.Errorf("%q: output lacks %q:\n%s", c.text, c.want, text)
		}
	}
}

func TestStepsThatTheTargetLacksAreRefusedFirst(t *testing.T) {
	for _, last := range []string{
		"expect delivered 1 2", "expect dropped 1 2", "expect ip 1 2", "down 1@a 1@b", "flow 1 2",
	} {
		script, err := parse(t, "down 1 2\n"+last)
		if err != nil {
			t.Fatal(err)
		}
		d := new(deaf)
		if _, err := Run(t.Context(), script, d, Options{}); err == nil ||
			!strings.HasPrefix(err.Error(), "dir/s:2: ") || len(d.calls) > 0 {
			t.Errorf("%q: error %v after calls %q", last, err, d.calls)
		}
	}
}

func TestPromises(t *testing.T) {
	// AS 2 has the providers 1 and 5, and the customer 3. Both 3 and 6 serve AS 4.
	g := tree(t, 1, 2, 5, 2, 2, 3, 3, 4, 6, 4)
	passive, err := WithPassive(g, []region.ASN{2})
	if err != nil {
		t.Fatal(err)
	}
	for name, c := range map[string]struct {
		g        *region.Graph
		down     region.Link
		from, to region.ASN
		hops     []region.ASN
		ok       bool
	}{
		"an extra hop that comes back":  {g, region.Link{}, 2, 3, []region.ASN{1, 3}, true},
		"an extra hop that cannot":      {g, region.Link{}, 2, 1, []region.ASN{1, 5}, false},
		"a true hop missing":            {g, region.Link{}, 2, 3, []region.ASN{1}, false},
		"a failure not known":           {g, region.NewLink(3, 4), 1, 4, []region.ASN{2}, false},
		"one beyond a passive AS":       {passive, region.NewLink(3, 4), 1, 4, []region.ASN{2}, true},
		"one that is known nonetheless": {passive, region.NewLink(3, 4), 1, 4, nil, true},
	} {
		works := func(l region.Link) bool { return l != c.down }
		fault := newTruth(c.g, works).Fault(c.from, func(to region.ASN, _ bool) []region.ASN {
			if to == c.to {
				return slices.Clone(c.hops)
			}
			return oracle.FirstHops(g, c.from, oracle.Up, map[region.Link]bool{c.down: true}, true)[to]
		})
		if fault == "" != c.ok {
			t.Errorf("%s: fault %q", name, fault)
		}
	}
}
