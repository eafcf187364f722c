package lab_test

import (
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dtia-routing/dtia/internal/lab"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/web"
	"github.com/dtia-routing/dtia/region"
)

func TestMapRecordsWhatIsDoneToTheLab(t *testing.T) {
	ctx := t.Context()
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	// AS4 has two providers, so AS6 need not hear of link 2-4.
	g, err := region.Read(strings.NewReader("1|2|p2c\n1|3|p2c\n2|4|p2c\n3|4|p2c\n4|5|p2c\n1|6|p2c\n"), "test")
	check(err)
	page, err := lab.NewMap(web.DefaultAddress)
	check(err)
	defer page.Close()
	live, err := lab.Start(ctx, g, lab.Options{Hello: 300 * time.Millisecond, OnEvent: page.Note})
	check(err)
	console, err := lab.NewConsole(ctx, live, g)
	check(err)
	defer console.Close()
	page.Serve(ctx, console)

	for _, refused := range []string{"publish next.txt", "down 1 5", "dance", ""} {
		if _, err := page.Step(ctx, refused); err == nil {
			t.Errorf("the step %q was accepted", refused)
		}
	}
	res, err := page.Step(ctx, "down 2 4")
	check(err)
	entries, _ := page.Timeline().List()
	if len(entries) != 1 || entries[0].Title != "down 2 4" {
		t.Fatalf("the timeline is %+v", entries)
	}
	d, _ := page.Timeline().Detail(entries[0].ID)
	replayed := 0
	for _, m := range d.Messages {
		replayed += m.Down + m.Up + m.Records
	}
	if replayed == 0 || replayed != int(res.GetPackets()) || !slices.Equal(d.Noticed, []region.ASN{2, 4}) ||
		slices.Contains(d.Heard, 6) {
		t.Errorf("%d packets were sent, and the replay is %+v", res.GetPackets(), d)
	}
	if probe, err := page.Probe(ctx, 5, 6); err != nil || !slices.Equal(probe.GetPath(), []uint32{5, 4, 3, 1, 6}) {
		t.Errorf("the probe gave %v, %v", probe, err)
	}

	// Steps from the terminal count too.
	steps, err := scenario.ParseSteps("drain 4 5\ndelay 1 3 1ms\ncrash 6\n", "")
	check(err)
	_, err = console.Do(ctx, steps...)
	check(err)
	state, err := page.State(ctx)
	check(err)
	want := map[region.Link]web.Fault{
		region.NewLink(2, 4): web.Down, region.NewLink(4, 5): web.Drained, region.NewLink(1, 3): web.Impaired,
	}
	if !maps.Equal(state.Faults, want) || !maps.Equal(state.Crashed, map[region.ASN]bool{6: true}) {
		t.Errorf("faults %v and crashes %v", state.Faults, state.Crashed)
	}
	if _, err := page.Routes(ctx, 6, 1); err == nil {
		t.Error("a crashed node gave routes")
	}
	script, err := scenario.Parse(strings.NewReader(page.Scenario()), "saved", g, nil)
	check(err)
	if got, want := script.String(),
		"down 2 4\nsettle\ndrain 4 5\ndelay 1 3 1ms\ncrash 6\nsettle\nexpect exact\n"; got != want {
		t.Errorf("saved %q, want %q", got, want)
	}
}
