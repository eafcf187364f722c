package lab

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/route/routeview"
	"github.com/dtia-routing/dtia/internal/transport/adminnet"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/proto/adminpb/adminpbconnect"
	"github.com/dtia-routing/dtia/region"
)

// Live is a running lab of any kind. Admin and Presences must be safe for concurrent use.
type Live interface {
	scenario.Target
	// Admin returns the API of a running node. With no region it is the AS's node at home.
	Admin(directory.Presence) (adminpbconnect.NodeServiceHandler, error)
	// Presences lists every node, running or crashed.
	Presences() []directory.Presence
	// TakeTold returns the ASes that have received control packets since the last call.
	TakeTold() []region.ASN
	// Hello returns the interval between hellos.
	Hello() time.Duration
	Close() error
}

// Console drives a lab that stays up, a few steps at a time. It is safe for concurrent use.
type Console struct {
	Live
	mu     sync.Mutex
	runner *scenario.Runner
	// witness, if set, is told of all that the console does.
	witness *Map
}

// NewConsole takes over a lab that has just started on g, and waits until it has
// settled. After an error the lab is closed.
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
	return c.Live.Close()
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
			if !filepath.IsAbs(step.File) {
				step.File = filepath.Join(dir, step.File)
			}
			step.Graph, err = region.ReadFile(step.File)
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
		if c.witness != nil {
			c.witness.did(step, c.runner.World())
		}
		if check != nil && !check.OK {
			failures = append(failures, check.String())
		}
	}
	return failures, nil
}

// Do does steps, waits until the lab has settled, and tells what that took.
func (c *Console) Do(ctx context.Context, steps ...scenario.Step) (res *adminpb.RunResponse, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.witness != nil {
		c.witness.timeline.Begin()
		defer func() { c.witness.timeline.End(res, err) }()
	}
	began := time.Now()
	before, errBefore := c.Packets(ctx)
	c.TakeTold()
	failures, err := c.begin(ctx, append(steps[:len(steps):len(steps)], scenario.Step{Op: scenario.Settle}))
	after, errAfter := c.Packets(ctx)
	if err := cmp.Or(err, errBefore, errAfter); err != nil {
		return nil, err
	}
	return &adminpb.RunResponse{
		Packets:  uint64(after - before),
		Told:     routeview.Numbers(c.TakeTold()),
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
	nodes := c.Presences()
	text := fmt.Sprintf("The lab is up: %d nodes, hellos every %v, admin socket %s\nFrom any terminal, try:\n\n",
		len(nodes), c.Hello(), socket)
	commands := []string{
		"lab status", fmt.Sprintf("routes --as %d", nodes[0].AS), fmt.Sprintf("watch --as %d", nodes[0].AS),
	}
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
