package monitor

import "github.com/dtia-routing/dtia/internal/health"

// Problems reports a daemon's standing problems. The totals are there even when they are 0, for alerts.
func Problems(sink Sink, problems *health.Problems) {
	byKind, bySeverity := map[health.Kind]float64{}, map[string]float64{"warning": 0, "fault": 0}
	for _, p := range problems.List() {
		byKind[p.Kind]++
		if p.Fault {
			bySeverity["fault"]++
		} else {
			bySeverity["warning"]++
		}
	}
	for severity, count := range bySeverity {
		sink.Gauge("dtia_problems", "Standing problems that need an operator.", count, "severity", severity)
	}
	for kind, count := range byKind {
		sink.Gauge("dtia_problems_by_kind", "Standing problems of each kind that has any.", count, "kind", string(kind))
	}
}
