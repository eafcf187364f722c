package monitor

import "github.com/dtia-routing/dtia/internal/health"

// Problems reports a daemon's standing problems. A series of 0 without a kind is always there, so that sums are too.
func Problems(sink Sink, problems *health.Problems) {
	type series struct{ kind, severity string }
	counts := map[series]float64{{severity: "warning"}: 0, {severity: "fault"}: 0}
	for _, p := range problems.List() {
		s := series{string(p.Kind), "warning"}
		if p.Fault {
			s.severity = "fault"
		}
		counts[s]++
	}
	for s, count := range counts {
		sink.Gauge("dtia_problems", "Standing problems that need an operator.", count,
			"kind", s.kind, "severity", s.severity)
	}
}
