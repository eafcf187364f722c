package lab

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/dtia-routing/dtia/internal/adminnet"
	"github.com/dtia-routing/dtia/internal/routeview"
	"github.com/dtia-routing/dtia/internal/scenario"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// Console drives a lab that stays up, a few steps at a time. It is safe for concurrent use.
type Console struct {
	*Lab
	mu     sync.Mutex
	runner *scenario.Runner
}

// Open starts a lab and waits until it has settled.
func Open(ctx context.Context, g *region.Graph, options Options) (*Console, error) {
	l, err := Start(ctx, g, options)
	if err != nil {
		return nil, err
	}
	runner, err := scenario.NewRunner(ctx, l, g, scenario.Options{})
	if err != nil {
		return nil, errors.Join(err, l.Close())
	}
	return &Console{Lab: l, runner: runner}, nil
}

// Close waits for the steps under way, and ends the lab.
func (c *Console) Close() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.Lab.Close()
}

// ParseSteps reads steps, one a line, and loads the graphs that they publish, relative to dir.
func ParseSteps(text, dir string) ([]scenario.Step, error) {
	var steps []scenario.Step
	for line := range strings.Lines(text) {
		step, err := scenario.ParseStep(line)
		if errors.Is(err, scenario.ErrNoStep) {
			continue
		}
		if err == nil && step.Op == scenario.Publish {
			path := step.File
			if !filepath.IsAbs(path) {
				path = filepath.Join(dir, path)
			}
			step.Graph, err = region.ReadFile(path)
		}
		if err != nil {
			return nil, fmt.Errorf("%.60q: %w", strings.TrimSpace(line), err)
		}
		steps = append(steps, step)
	}
	return steps, nil
}

// Begin does steps without waiting for their effects, and returns the
// expectations that failed.
func (c *Console) Begin(ctx context.Context, steps ...scenario.Step) ([]string, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.begin(ctx, steps)
}

func (c *Console) begin(ctx context.Context, steps []scenario.Step) (failures []string, err error) {
	for _, step := range steps {
		check, err := c.runner.Do(ctx, step)
		if err != nil {
			return nil, err
		}
		if check != nil && !check.OK {
			failures = append(failures, check.String())
		}
	}
	return failures, nil
}

// Do does steps, waits until the lab has settled, and tells what that took.
func (c *Console) Do(ctx context.Context, steps ...scenario.Step) (*adminpb.RunResponse, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	began, before := time.Now(), c.tally.total()
	c.tally.takeTold()
	failures, err := c.begin(ctx, append(steps[:len(steps):len(steps)], scenario.Step{Op: scenario.Settle}))
	if err != nil {
		return nil, err
	}
	return &adminpb.RunResponse{
		Packets:  uint64(c.tally.total() - before),
		Told:     routeview.Numbers(c.tally.takeTold()),
		SettleMs: float64(time.Since(began).Microseconds()) / 1000,
		Failures: failures,
	}, nil
}

// Welcome says that the lab is up at a socket, and what to try on it.
func (c *Console) Welcome(socket string) string {
	c.mu.Lock()
	defer c.mu.Unlock()
	world, option := c.runner.World(), ""
	if socket != adminnet.LabSocket() {
		option = " --socket " + socket
	}
	nodes := slices.Sorted(maps.Keys(c.Nodes()))
	text := fmt.Sprintf("The lab is up: %d nodes, hellos every %v, admin socket %s\nIn another terminal, try:\n\n", len(nodes), c.Hello(), socket)
	commands := []string{"lab status", fmt.Sprintf("routes --as %d", nodes[0]), fmt.Sprintf("watch --as %d", nodes[0])}
	for arc := range world.Graph().Arcs() {
		if world.Works(arc.Link()) {
			commands = append(commands, fmt.Sprintf("link down %d %d", arc.From, arc.To))
			break
		}
	}
	for _, command := range append(commands, "lab down") {
		text += "  dtia " + command + option + "\n"
	}
	return text
}
