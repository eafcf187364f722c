package main

import (
	"fmt"
	"io"
	"math"
	"runtime"
	"slices"
	"strings"
)

func (p *plan) report(w io.Writer, birdVersion string, all []results) {
	fmt.Fprintf(w, "%d ASes, %d links, %v × 3, %s, %d cores. Medians of %d rounds, with ranges.\n\n",
		p.graph.Len(), p.graph.NumLinks(), p.hello, birdVersion, runtime.NumCPU(), p.rounds)
	row := func(measure string, cell func(results) string) {
		fmt.Fprintf(w, "| %s |", measure)
		for _, r := range all {
			fmt.Fprintf(w, " %s |", cell(r))
		}
		fmt.Fprintln(w)
	}
	row("Measure", func(r results) string { return r.title })
	fmt.Fprintf(w, "|---|%s\n", strings.Repeat("---:|", len(all)))
	p.reportFailures(row)
	for _, m := range []struct {
		measure, format string
		value           func(results) float64
	}{
		{"Cold start", "%.1f s", func(r results) float64 { return r.coldStart / 1000 }},
		{"Resident memory, median node", "%.1f MiB", func(r results) float64 { return r.idle.rss }},
		{"Resident memory, largest node", "%.1f MiB", func(r results) float64 { return r.idle.maxRSS }},
		{"The same without the program's shared pages", "%.1f MiB", func(r results) float64 {
			return r.idle.maxPrivate
		}},
		{"Idle CPU of a node, of one core", "%.2f%%", func(r results) float64 { return r.idle.cpu }},
		{"Packets that an idle node sends a second", "%.0f", func(r results) float64 { return r.idle.packets }},
		{"Wake-ups of an idle node a second", "%.0f", func(r results) float64 { return r.idle.wakeups }},
	} {
		row(m.measure, func(r results) string { return fmt.Sprintf(m.format, m.value(r)) })
	}
	for _, r := range all {
		if r.restless > 0 {
			fmt.Fprintf(w, "\nThe machine was too busy for these timers: while idle, %s had %d control messages.\n",
				r.title, r.restless)
		}
	}
}

func (p *plan) reportFailures(row func(measure string, cell func(results) string)) {
	var every, survivable []int
	for i, f := range p.failures {
		every = append(every, i)
		if len(f.survivors) > 0 {
			survivable = append(survivable, i)
		}
	}
	each := func(measure string, failures []int, cell func(trials) string) {
		for _, i := range failures {
			row(fmt.Sprintf("%s, link %v", measure, p.failures[i].link), func(r results) string {
				return cell(r.failures[i])
			})
		}
	}
	each("Control messages", every, func(t trials) string { return fmt.Sprintf("%.0f", median(t.messages)) })
	each("ASes disturbed", every, func(t trials) string { return fmt.Sprintf("%.0f", median(t.disturbed)) })
	each("Datagrams lost", survivable, func(t trials) string { return withRange(t.lost, "") })
	if len(survivable) > 0 {
		row("Datagrams duplicated, in all rounds", func(r results) string {
			sum := 0.0
			for _, t := range r.failures {
				for _, count := range t.duplicated {
					sum += count
				}
			}
			return fmt.Sprintf("%.0f", sum)
		})
	}
	each("Longest gap", survivable, func(t trials) string { return withRange(t.outage, " ms") })
	if len(survivable)*p.rounds > 1 {
		row("Longest gap, mean of all ± two standard errors", func(r results) string {
			var gaps []float64
			for _, i := range survivable {
				gaps = append(gaps, r.failures[i].outage...)
			}
			return meanAndError(gaps)
		})
	}
	each("Back in use", every, func(t trials) string { return withRange(t.restore, " ms") })
}

func withRange(values []float64, unit string) string {
	return fmt.Sprintf("%.0f%s (%.0f–%.0f)", median(values), unit, slices.Min(values), slices.Max(values))
}

// meanAndError takes two times or more.
func meanAndError(times []float64) string {
	var mean, squares float64
	n := float64(len(times))
	for _, t := range times {
		mean += t / n
	}
	for _, t := range times {
		squares += (t - mean) * (t - mean)
	}
	return fmt.Sprintf("%.0f ± %.0f ms", mean, 2*math.Sqrt(squares/(n-1)/n))
}
