package sim

import (
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/dtia-routing/dtia/internal/text/textfmt"
)

// Report is the result of a sweep.
type Report struct {
	Rule     string    `json:"rule"`
	Seed     uint64    `json:"seed"`
	Summary  Summary   `json:"summary"`
	Outcomes []Outcome `json:"failures"`
}

// Summary describes all the outcomes of a sweep.
type Summary struct {
	Failures int `json:"failures"`
	// Quiet counts the failures of quiet stubs, and Silent the others that needed no packet.
	Quiet  int `json:"quiet"`
	Silent int `json:"silent"`
	// Misleading counts the failures that left some AS wrong.
	Misleading int `json:"left_some_as_wrong"`
	// Distributions is keyed by the JSON names of an Outcome's figures.
	Distributions map[string]Distribution `json:"distributions"`
}

// Distribution describes one figure over all failures. Its percentiles are by nearest rank.
type Distribution struct {
	Mean   float64 `json:"mean"`
	Median float64 `json:"median"`
	P90    float64 `json:"p90"`
	P99    float64 `json:"p99"`
	Max    float64 `json:"max"`
}

// figure is one of the things measured for each failure.
type figure struct {
	key, title string
	of         func(Outcome) float64
}

var (
	packetsFigure   = figure{"packets", "Control packets", func(o Outcome) float64 { return float64(o.Packets) }}
	disturbedFigure = figure{"ases_disturbed", "ASes disturbed", func(o Outcome) float64 {
		return float64(o.Disturbed)
	}}
	pairsFigure = figure{"pairs_disconnected", "Pairs disconnected", func(o Outcome) float64 {
		return float64(o.Pairs)
	}}
	wrongFigure  = figure{"ases_wrong", "ASes left wrong", func(o Outcome) float64 { return float64(o.Wrong) }}
	settleFigure = figure{"settle_ms", "Time to settle (ms)", func(o Outcome) float64 { return o.SettleMS }}
	floodFigure  = figure{"flood_ms", "Time flooding (ms)", func(o Outcome) float64 { return o.FloodMS }}

	figures = []figure{packetsFigure, disturbedFigure, pairsFigure, wrongFigure, settleFigure, floodFigure}
)

func (f figure) sorted(outcomes []Outcome) []float64 {
	values := make([]float64, len(outcomes))
	for i, o := range outcomes {
		values[i] = f.of(o)
	}
	slices.Sort(values)
	return values
}

// NewReport summarises the outcomes of a sweep.
func NewReport(outcomes []Outcome, options Options) *Report {
	s := Summary{Failures: len(outcomes), Distributions: map[string]Distribution{}}
	for _, o := range outcomes {
		switch {
		case o.Quiet:
			s.Quiet++
		case o.Packets == 0:
			s.Silent++
		}
		if o.Wrong > 0 {
			s.Misleading++
		}
	}
	for _, f := range figures {
		s.Distributions[f.key] = distribution(f.sorted(outcomes))
	}
	return &Report{options.Rule.String(), options.Seed, s, outcomes}
}

func distribution(sorted []float64) Distribution {
	if len(sorted) == 0 {
		return Distribution{}
	}
	sum := 0.0
	for _, v := range sorted {
		sum += v
	}
	at := func(percent int) float64 { return sorted[(percent*len(sorted)+99)/100-1] }
	return Distribution{math.Round(1000*sum/float64(len(sorted))) / 1000, at(50), at(90), at(99), at(100)}
}

// Print prints the summary, and the failures that cost the most packets.
func (r *Report) Print(w io.Writer) {
	s := r.Summary
	share := func(n int) string {
		return fmt.Sprintf("%d (%.1f%%)", n, 100*float64(n)/float64(max(1, s.Failures-s.Quiet)))
	}
	counts := [][]string{
		{"Failures", fmt.Sprintf("%d, under the %s rule with seed %d", s.Failures, r.Rule, r.Seed)},
		{"Of quiet stubs, never announced", strconv.Itoa(s.Quiet)},
		{"Of the others, with no packet", share(s.Silent)},
		{"Of the others, leaving an AS wrong", share(s.Misleading)},
	}
	spread := [][]string{{"FOR EACH FAILURE", "MEAN", "MEDIAN", "90%", "99%", "MAX"}}
	for _, f := range figures {
		d := s.Distributions[f.key]
		spread = append(spread,
			strings.Split(fmt.Sprintf("%s|%.1f|%.0f|%.0f|%.0f|%.0f", f.title, d.Mean, d.Median, d.P90, d.P99, d.Max),
				"|"))
	}
	worst := [][]string{{"COSTLIEST", "KIND", "PACKETS", "DISTURBED", "PAIRS", "WRONG"}}
	byPackets := slices.SortedStableFunc(slices.Values(r.Outcomes), func(a, b Outcome) int {
		return b.Packets - a.Packets
	})
	for _, o := range byPackets[:min(5, len(byPackets))] {
		worst = append(worst, strings.Fields(fmt.Sprintln(o.Failure, o.Kind, o.Packets, o.Disturbed, o.Pairs, o.Wrong)))
	}
	_ = textfmt.WriteTable(w, slices.Concat(counts, [][]string{{}}, spread, [][]string{{}}, worst))
}

// WriteCSV prints a heading and a row for each failure, with the columns named as in JSON.
func (r *Report) WriteCSV(w io.Writer) error {
	heading := []string{"a", "b", "kind", "quiet"}
	for _, f := range figures {
		heading = append(heading, f.key)
	}
	rows := [][]string{heading}
	for _, o := range r.Outcomes {
		row := []string{fmt.Sprint(uint32(o.A)), "", o.Kind, strconv.FormatBool(o.Quiet)}
		if o.B != 0 {
			row[1] = fmt.Sprint(uint32(o.B))
		}
		for _, f := range figures {
			row = append(row, strconv.FormatFloat(f.of(o), 'f', -1, 64))
		}
		rows = append(rows, row)
	}
	return csv.NewWriter(w).WriteAll(rows)
}
