package main

import (
	"bytes"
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

func TestUpdatesAreCounted(t *testing.T) {
	message := func(kind byte, body ...byte) []byte {
		return slices.Concat(bytes.Repeat([]byte{0xff}, 16), []byte{0, byte(19 + len(body)), kind}, body)
	}
	headers := make([]byte, 40)
	headers[0], headers[32] = 0x45, 0x50
	// The prefix 10.0.255.0/24 ends as a marker begins.
	update, keepalive := message(2, 0, 4, 24, 10, 0, 255), message(4)
	for want, payload := range [][]byte{
		keepalive, slices.Concat(update[20:], update), slices.Concat(update, keepalive, update[:20]),
	} {
		if got := updatesIn(slices.Concat(headers, payload)); got != want {
			t.Errorf("%d UPDATEs in %x, want %d", got, payload, want)
		}
	}
}

func TestReport(t *testing.T) {
	p := plan{rounds: 3, hello: 50 * time.Millisecond, idle: time.Second}
	if err := p.read("", "3-14"); err != nil {
		t.Fatal(err)
	}
	dtia := results{
		failures: []trials{{[]float64{3, 90, 3}, []float64{3}, []float64{140, 120, 131}, []float64{500}}},
		idle:     footprint{maxRSS: 25.1, cpu: 0.75},
	}
	bird := results{
		failures: []trials{{[]float64{30}, []float64{54}, []float64{130, 130, 130}, []float64{900}}},
		idle:     footprint{maxRSS: 5, cpu: 0.5}, restless: 2,
	}
	var out strings.Builder
	p.report(&out, "BIRD", dtia, bird)
	for _, want := range []string{
		"| 3 | 30 |\n", "| 131 ms (120–140) | 130 ms (130–130) |\n", "| 130 ± 12 ms | 130 ± 0 ms |\n",
		"| 25.1 MiB | 5.0 MiB |\n", "| 0.75% | 0.50% |\n", "too busy",
	} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("the report lacks %q:\n%s", want, &out)
		}
	}
}
