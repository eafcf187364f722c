package main

import (
	"fmt"
	"io"
	"math"
	"runtime"
	"slices"
)

func (p *plan) report(w io.Writer, birdVersion string, dtia, bird results) {
	fmt.Fprintf(w, "%d ASes, %d links, %v × 3, %s, %d cores. Medians of %d rounds, with the range of times.\n\n",
		p.graph.Len(), p.graph.NumLinks(), p.hello, birdVersion, runtime.NumCPU(), p.rounds)
	fmt.Fprint(w, "| Measure | DTIA | BIRD |\n|---|---:|---:|\n")
	row := func(measure, dtia, bird string) { fmt.Fprintf(w, "| %s | %s | %s |\n", measure, dtia, bird) }
	count := func(values []float64) string { return fmt.Sprintf("%.0f", median(values)) }
	times := func(values []float64) string {
		return fmt.Sprintf("%.0f ms (%.0f–%.0f)", median(values), slices.Min(values), slices.Max(values))
	}
	each := func(measure string, show func(string, failure, trials, trials)) {
		for i, f := range p.failures {
			show(fmt.Sprintf("%s, link %v", measure, f.link), f, dtia.failures[i], bird.failures[i])
		}
	}
	each("Control messages", func(measure string, _ failure, d, b trials) {
		row(measure, count(d.messages), count(b.messages))
	})
	each("ASes disturbed", func(measure string, _ failure, d, b trials) {
		row(measure, count(d.disturbed), count(b.disturbed))
	})
	var dtiaOutages, birdOutages []float64
	each("Ping outage", func(measure string, f failure, d, b trials) {
		if len(f.survivors) > 0 {
			row(measure, times(d.outage), times(b.outage))
			dtiaOutages, birdOutages = append(dtiaOutages, d.outage...), append(birdOutages, b.outage...)
		}
	})
	if len(dtiaOutages) > 1 {
		row("Ping outage, mean of all ± two standard errors", meanAndError(dtiaOutages), meanAndError(birdOutages))
	}
	each("Back in use", func(measure string, _ failure, d, b trials) {
		row(measure, times(d.restore), times(b.restore))
	})
	both := func(measure, format string, d, b float64) {
		row(measure, fmt.Sprintf(format, d), fmt.Sprintf(format, b))
	}
	both("Cold start", "%.1f s", dtia.coldStart/1000, bird.coldStart/1000)
	d, b := dtia.idle, bird.idle
	both("Resident memory, median node", "%.1f MiB", d.rss, b.rss)
	both("Resident memory, largest node", "%.1f MiB", d.maxRSS, b.maxRSS)
	both("The same without the program's shared pages", "%.1f MiB", d.maxPrivate, b.maxPrivate)
	both("Idle CPU of a node, of one core", "%.2f%%", d.cpu, b.cpu)
	both("Packets that an idle node sends a second", "%.0f", d.packets, b.packets)
	both("Wake-ups of an idle node a second", "%.0f", d.wakeups, b.wakeups)
	if dtia.restless+bird.restless > 0 {
		fmt.Fprintf(w, "\nThe machine was too busy for these timers: while idle, "+
			"DTIA had %d control messages and BIRD %d.\n", dtia.restless, bird.restless)
	}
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
