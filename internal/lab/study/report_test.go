package study

import (
	"encoding/csv"
	"encoding/xml"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/internal/ingest/registry"
	"github.com/dtia-routing/dtia/region"
)

func chain() *region.Graph {
	arcs := []region.Arc{{From: 1, To: 2}, {From: 2, To: 3}, {From: 3, To: 4}, {From: 1, To: 5}}
	return must(region.New(region.Header{}, arcs))
}

func written(write func(io.Writer) error) string {
	var text strings.Builder
	must(0, write(&text))
	return text.String()
}

func TestReport(t *testing.T) {
	links := []region.Link{{A: 1, B: 2}, {A: 1, B: 5}, {A: 2, B: 3}, {A: 3, B: 4}}
	r := run(t, chain(), Request{Links: links, Crashes: []region.ASN{2}, Rules: Rules{Exact}})
	s := r.reports()[0].Summary
	if s.Failures != 5 || s.Quiet != 2 || s.Silent != 0 ||
		s.Distributions["pairs_disconnected"] != (Distribution{5.6, 6, 8, 8, 8}) {
		t.Errorf("summary %+v", s)
	}
	rows := strings.Split(written(r.WriteCSV), "\n")
	for row, want := range map[int]string{
		0: "a,b,kind,quiet,packets,ases_disturbed,pairs_disconnected,ases_wrong,settle_ms,flood_ms",
		3: "2,3,p2c,false,4,4,6,0,", 5: "2,,as,false,2,2,8,0,",
	} {
		if !strings.HasPrefix(rows[row], want) || strings.Count(rows[row], ",") != 9 {
			t.Errorf("row %d is %q, want %q", row, rows[row], want)
		}
	}
	if worst := r.Ranked(pairsFigure)[0][0]; worst.Pairs != 8 {
		t.Errorf("the worst is %#v", worst)
	}
}

func TestAPlotSaysHowItsFailuresWereChosen(t *testing.T) {
	for want, request := range map[string]Request{
		">4 failures.<": {Worst: 4, Sample: 4},
		">2 failures, picked at random from 4. Seed 0.<":                          {Sample: 2},
		">3 failures, the worst of 4 by pairs.<":                                  {Worst: 3},
		">2 failures, picked at random from 3, the worst of 4 by pairs. Seed 0.<": {Worst: 3, Sample: 2},
	} {
		request.EachLink, request.Rules = true, Rules{None}
		if plot := written(run(t, chain(), request).WriteDistributions); !strings.Contains(plot, want) {
			t.Errorf("no %q in %.500s", want, plot)
		}
	}
}

func TestNamesStayText(t *testing.T) {
	const formula, markup = `=1+1,"x"`, "<b>&"
	for _, rules := range []Rules{{None}, {Exact, BGP, Paper}} {
		names := registry.Names{2: formula, 3: markup}
		r := run(t, chain(), Request{Links: []region.Link{{A: 2, B: 3}}, Rules: rules, Names: names})
		r.Graph = markup + "\x01"
		for _, table := range []string{written(r.WriteCSV), written(r.WriteCutOff)} {
			cells := slices.Concat(must(csv.NewReader(strings.NewReader(table)).ReadAll())...)
			if !slices.Contains(cells, "'"+formula) || !slices.Contains(cells, markup) {
				t.Errorf("table:\n%s", table)
			}
		}
		for want, plot := range map[string]string{
			"Failures with at least x": written(r.WriteDistributions),
			formula + " – " + markup + " (2-3)": written(func(w io.Writer) error {
				return r.WriteRanking(w, r.Rules.figures()[0], 0)
			}),
		} {
			var svg struct {
				Title  string   `xml:"title"`
				Labels []string `xml:"g>text"`
			}
			err := xml.Unmarshal([]byte(plot), &svg)
			if err != nil || !strings.HasSuffix(svg.Title, markup) || !slices.Contains(svg.Labels, want) ||
				strings.Contains(plot, "NaN") || strings.Contains(plot, "Inf") {
				t.Errorf("plot %+v, %v", svg, err)
			}
		}
	}
}

func TestAJournalOfFormatVersion1(t *testing.T) {
	const journal = `{"dtia_journal":1,"kind":"sweep","fingerprint":"f","shard":{"index":1,"count":1},"items":1,` +
		`"run":{"graph":"g","rules":["bgp"],"seed":1,"members":0,"mrai_ns":0,"destinations":9,"named":true}}
{"item":0,"result":[{"a":1,"b":2,"kind":"p2c","quiet":false,"pairs_disconnected":3,"packets":4,"ases_disturbed":5,` +
		`"ases_wrong":0,"settle_ms":7.5,"flood_ms":6,"sampled":true,"packets_margin":8,"a_name":"A"}]}
`
	merge := func(text string) (*Result, error) {
		path := filepath.Join(t.TempDir(), "j")
		must(0, os.WriteFile(path, []byte(text), 0o600))
		return Merge([]string{path})
	}
	if table := written(must(merge(journal)).WriteCSV); !strings.HasSuffix(table,
		",sampled,packets_margin,a_name,b_name\n1,2,p2c,false,4,5,3,0,7.5,6,true,8,A,\n") {
		t.Errorf("table:\n%s", table)
	}
	for _, rules := range []string{`[]`, `["none"]`, `["x"]`, `["bgp","exact"]`} {
		if _, err := merge(strings.Replace(journal, `["bgp"]`, rules, 1)); err == nil {
			t.Errorf("the rules %s were taken", rules)
		}
	}
}
