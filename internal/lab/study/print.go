package study

import (
	"cmp"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/dtia-routing/dtia/internal/text/textfmt"
)

// Print prints a summary for each rule, up to limit failures that rank highest
// by a figure, and for a single failure who is cut off. With 0 it prints all.
func (r *Result) Print(w io.Writer, by Figure, limit int) {
	var tables [][][]string
	for _, report := range r.reports() {
		spread := [][]string{{"FOR EACH FAILURE", "MEAN", "MEDIAN", "90%", "99%", "MAX"}}
		for _, f := range r.Rules.figures() {
			d := report.Summary.Distributions[f.key]
			cells := fmt.Sprintf("%.1f %.0f %.0f %.0f %.0f", d.Mean, d.Median, d.P90, d.P99, d.Max)
			spread = append(spread, append([]string{f.title}, strings.Fields(cells)...))
		}
		tables = append(tables, report.counts(), spread)
	}
	if comparisons := r.comparisons(); comparisons != nil {
		rule := strings.ToUpper(r.Rules[0].String())
		table := [][]string{{"FAILURES UNDER " + rule, "AGAINST", "LESS", "EQUAL", "MORE"}}
		for _, c := range comparisons {
			cells := strings.Fields(fmt.Sprintln(c.Other, c.Less, c.Equal, c.More))
			table = append(table, append([]string{c.title}, cells...))
		}
		tables = append(tables, table)
	}
	for _, table := range tables {
		_ = textfmt.WriteTable(w, table)
		fmt.Fprintln(w)
	}
	_ = textfmt.WriteTable(w, r.worstTable(by, limit))
	if r.CutOff != nil {
		printCutOff(w, r.CutOff, r.Names, limit)
	}
}

func (r Report) counts() [][]string {
	s := r.Summary
	rows := [][]string{{"Failures", fmt.Sprintf("%d, under the %s rule with seed %d", s.Failures, r.Rule, r.Seed)}}
	if r.Rule == None {
		rows[0][1] = strconv.Itoa(s.Failures)
	}
	if r.Members > 0 {
		rows = append(rows, []string{"Members, whose pairs count", strconv.Itoa(r.Members)})
	}
	rows = append(rows, []string{"That disconnect a pair", strconv.Itoa(s.Disconnecting)})
	share := func(n int) string {
		return fmt.Sprintf("%d (%.1f%%)", n, 100*float64(n)/float64(max(1, s.Failures-s.Quiet)))
	}
	switch r.Rule {
	case None:
	case BGP:
		rows = append(rows, []string{"With no UPDATE", share(s.Silent)}, []string{"MRAI", decimal(r.MRAIMS) + " ms"})
	default:
		rows = append(rows,
			[]string{"Of quiet stubs, never announced", strconv.Itoa(s.Quiet)},
			[]string{"Of the others, with no packet", share(s.Silent)},
			[]string{"Of the others, leaving an AS wrong", share(s.Misleading)})
	}
	if r.Sampling != nil {
		rows = append(rows, []string{"With prefixes sampled", fmt.Sprintf(
			"%d, whose ASes and times are lower bounds; the mean of packets is ±%.0f",
			r.Sampling.Failures, r.Sampling.Margin)})
	}
	return rows
}

func (r *Result) worstTable(by Figure, limit int) [][]string {
	heading := []string{"WORST BY " + strings.ToUpper(by.key), "KIND", "PAIRS"}
	if len(r.Rules) > 1 {
		heading = append(heading, "RULE")
	}
	if r.simulated() {
		heading = append(heading, "PACKETS", "DISTURBED", "WRONG", "SETTLE_MS", "FLOOD_MS")
	}
	if r.Named {
		heading = append(heading, "NAMES")
	}
	table := [][]string{heading}
	for _, row := range first(r.Ranked(by), limit) {
		for i, o := range row {
			cells := []string{o.String(), textfmt.Name(o.Kind), strconv.Itoa(o.Pairs)}
			if len(r.Rules) > 1 {
				cells = append(cells, r.Rules[i].String())
			}
			if o.Cost != nil {
				packets := strconv.Itoa(o.Packets)
				if o.Sampled {
					packets += "±" + strconv.Itoa(o.Margin)
				}
				cells = append(cells, strings.Fields(
					fmt.Sprintf("%s %d %d %.0f %.0f", packets, o.Disturbed, o.Wrong, o.SettleMS, o.FloodMS))...)
			}
			if r.Named {
				cells = append(cells, textfmt.Printable(o.names(0)))
			}
			table = append(table, cells)
		}
	}
	return table
}

// names returns the names of a failure's ASes in the order of its String, each cut to width unless that is 0.
func (o Outcome) names(width int) string {
	cut := func(name string) string {
		if runes := []rune(name); width > 0 && len(runes) > width {
			return string(runes[:width-1]) + "…"
		}
		return name
	}
	if o.B == 0 || o.NameA == "" && o.NameB == "" {
		return cut(o.NameA)
	}
	a, b := cmp.Or(o.NameA, o.A.String()), cmp.Or(o.NameB, o.B.String())
	if o.A > o.B {
		a, b = b, a
	}
	return cut(a) + " – " + cut(b)
}
