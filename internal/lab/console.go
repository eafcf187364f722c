package lab

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// Console drives a lab that stays up, a few steps at a time. It is safe for concurrent use.
type Console struct {
	Live
	mu     sync.Mutex
	runner *scenario.Runner
	// page, if set, is told of all that the console does.
	page *Map
}

// NewConsole takes over a lab that has just started on g. After an error the lab is closed.
func NewConsole(ctx context.Context, live Live, g *region.Graph) (*Console, error) {
	runner, err := scenario.NewRunner(ctx, live, g, scenario.Options{})
	if err != nil {
		return nil, errors.Join(err, live.Close())
	}
	return &Console{Live: live, runner: runner}, nil
}

// Close waits for the steps under way, and ends the lab.
func (c *Console) Close() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.runner.Close()
	return c.Live.Close()
}

// EndFlows stops the flows, and sums each up.
func (c *Console) EndFlows(ctx context.Context) ([]scenario.FlowResult, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.page != nil {
		defer c.page.followFlows()
	}
	return c.runner.EndFlows(ctx)
}

// Do does steps, waits until the lab has settled, and tells what that took.
func (c *Console) Do(ctx context.Context, steps ...scenario.Step) (res *adminpb.RunResponse, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.page != nil {
		c.page.timeline.Begin()
		defer func() { c.page.timeline.End(res, err) }()
	}
	began := time.Now()
	before, err := c.Counts(ctx)
	if err != nil {
		return nil, err
	}
	res = new(adminpb.RunResponse)
	if b := scenario.BGPOf(c.Live); b != nil {
		defer countUpdates(res, b, b.Updates())
	}
	for _, step := range append(slices.Clip(steps), scenario.Step{Op: scenario.Settle}) {
		check, err := c.runner.Do(ctx, step)
		if err != nil {
			return nil, err
		}
		if c.page != nil {
			c.page.did(step, c.runner.World())
		}
		if check != nil && !check.OK {
			res.Failures = append(res.Failures, check.String())
		}
	}
	res.SettleMs = float64(time.Since(began).Microseconds()) / 1000
	after, err := c.Counts(ctx)
	if err != nil {
		return nil, err
	}
	for _, a := range slices.Sorted(maps.Keys(after)) {
		res.Packets += uint64(after[a].Sent - before[a].Sent)
		if after[a].Received > before[a].Received {
			res.Told = append(res.Told, uint32(a))
		}
	}
	return res, nil
}

// countUpdates adds the UPDATEs that have been received since before.
func countUpdates(res *adminpb.RunResponse, b scenario.BGP, before map[region.ASN]int) {
	byAS, total := scenario.UpdatesSince(b, before)
	res.Updates = new(uint64(total))
	for _, a := range slices.Sorted(maps.Keys(byAS)) {
		res.Updated = append(res.Updated, uint32(a))
	}
}
