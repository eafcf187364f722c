package main

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dtia-routing/dtia/region"
)

func TestPairsThatShowAFailure(t *testing.T) {
	// 4 has the providers 1 and 3, and 5 has only 2. 6 reaches 1 directly, or the long way through 4.
	g, err := region.Read(strings.NewReader("1|2|0\n1|3|0\n2|3|0\n1|4|-1\n3|4|-1\n2|5|-1\n1|6|-1\n4|6|-1\n"), "graph")
	if err != nil {
		t.Fatal(err)
	}
	for link, want := range map[region.Link][]pair{
		region.NewLink(1, 6): {{1, 6}},
		region.NewLink(2, 5): nil,
		region.NewLink(2, 3): {{2, 4}, {4, 5}},
	} {
		f, err := newFailure(g, link)
		if err != nil || !slices.Equal(f.survivors, want) || f.sure != (pair{link.A, link.B}) {
			t.Errorf("link %v: %+v, %v; want the survivors %v", link, f, err, want)
		}
	}
	if _, err := newFailure(g, region.NewLink(5, 6)); err == nil {
		t.Error("a link that the graph lacks was taken")
	}
}

func TestReport(t *testing.T) {
	p := plan{rounds: 3, hello: 50 * time.Millisecond, idle: time.Second}
	if err := p.read("", "3-14", "tunnel,bird"); err != nil {
		t.Fatal(err)
	}
	dtia := results{title: "DTIA", idle: footprint{maxRSS: 25.1, cpu: 0.75}, failures: []trials{{
		messages: []float64{3, 90, 3}, disturbed: []float64{3}, outage: []float64{140, 120, 131},
		lost: []float64{0, 0, 1}, duplicated: []float64{0, 2, 1}, restore: []float64{500},
	}}}
	bird := results{title: "BIRD", idle: footprint{maxRSS: 5, cpu: 0.5}, restless: 2, failures: []trials{{
		messages: []float64{30}, disturbed: []float64{54}, outage: []float64{130, 130, 130},
		lost: []float64{64, 65, 66}, duplicated: []float64{0, 0, 0}, restore: []float64{900},
	}}}
	var out strings.Builder
	p.report(&out, "BIRD", []results{dtia, bird})
	for _, want := range []string{
		"| Measure | DTIA | BIRD |\n", "| 3 | 30 |\n", "| 131 ms (120–140) | 130 ms (130–130) |\n",
		"| 130 ± 12 ms | 130 ± 0 ms |\n", "| Datagrams lost, link 3-14 | 0 (0–1) | 65 (64–66) |\n",
		"| Datagrams duplicated, in all rounds | 3 | 0 |\n", "| 25.1 MiB | 5.0 MiB |\n", "| 0.75% | 0.50% |\n",
		"too busy",
	} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("the report lacks %q:\n%s", want, &out)
		}
	}
}
