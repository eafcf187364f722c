package lab

import (
	"context"
	"time"

	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/web"
)

// shownFlow is a running flow on the map.
type shownFlow struct {
	scenario.RunningFlow
	ways *ways // nil if the nodes run in other processes
}

// followFlows takes up the flows that have started, and lets go of those that have ended. The caller holds the
// console's lock.
func (m *Map) followFlows() {
	var followed *followedFlows
	if tracing, ok := m.console.Live.(scenario.Tracing); ok {
		if n, ok := tracing.Network().(network); ok {
			followed = &n.local.followed
		}
	}
	running := m.console.runner.Flows()
	if len(running) == 0 && followed != nil {
		followed.Clear()
	}
	shown := make([]shownFlow, len(running))
	for i, f := range running {
		shown[i].RunningFlow = f
		if followed != nil {
			w, _ := followed.LoadOrStore(f.Source(), new(ways))
			shown[i].ways = w.(*ways)
		}
	}
	m.flows.Store(&shown)
}

// CarriesIP implements web.Carrier.
func (m *Map) CarriesIP() bool {
	carrier, ok := m.console.Live.(scenario.IPCarrier)
	return ok && carrier.Hosts() != nil
}

// Flows implements web.Carrier.
func (m *Map) Flows() []web.Flow {
	flows := []web.Flow{}
	for _, f := range *m.flows.Load() {
		p := f.Progress()
		drawn := web.Flow{
			Step: f.Step.String(), From: f.Step.A, To: f.Step.B, Sent: p.Sent, Arrived: p.Arrived, Missing: p.Missing,
			LongestGapMs: p.LongestGap.Seconds() * 1000, SilentMs: p.Silence.Seconds() * 1000,
		}
		if f.ways != nil {
			f.ways.describe(&drawn, time.Now())
		}
		flows = append(flows, drawn)
	}
	return flows
}

// StopFlows implements web.Carrier.
func (m *Map) StopFlows(ctx context.Context) error {
	_, err := m.console.EndFlows(ctx)
	return err
}
