// Package nodetest runs a region of real nodes for tests, in the manner of
// net/http/httptest. Each call that changes the region returns once the nodes
// have noticed and no control packet is in flight.
package nodetest

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"time"

	"github.com/dtia-routing/dtia/internal/lab"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/route/routeview"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/node"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// Options set up a Lab. The zero value is fine.
type Options struct {
	// InMemory replaces UDP on loopback with a network that testing/synctest can run.
	InMemory bool
	// Tunnel gives each AS a host in memory and has the nodes carry IP between them, for the steps "flow" and
	// "expect ip".
	Tunnel bool
	// Hello is the interval between hellos. With 0 it suits the lab's size.
	Hello time.Duration
	// Logger gets the nodes' logs. By default they are dropped.
	Logger *slog.Logger
	// OnEvent is called for each event of each node, from several goroutines. It must not block.
	OnEvent func(*adminpb.Event)
}

// Lab is a distributor and a node for each active AS. It is safe for concurrent use.
type Lab struct {
	lab     *lab.Lab
	console *lab.Console
}

// Outcome is what a change cost the region.
type Outcome struct {
	// Packets counts link-down packets, link-up packets and cluster records.
	Packets int
	// Told lists the ASes that received any, ascending.
	Told []region.ASN
}

// Start returns a lab at rest, with keys made on the fly. The caller must close it.
func Start(g *region.Graph, options Options) (*Lab, error) {
	return StartContext(context.Background(), g, options)
}

// StartContext is Start, but gives up when ctx ends. The lab that it returns outlives ctx.
func StartContext(ctx context.Context, g *region.Graph, options Options) (*Lab, error) {
	o := lab.Options{Tunnel: options.Tunnel, Hello: options.Hello, Logger: options.Logger, OnEvent: options.OnEvent}
	if options.InMemory {
		o.Listen = new(faultnet.Memory).Listen
	}
	live, err := lab.Start(ctx, g, o)
	if err != nil {
		return nil, err
	}
	console, err := lab.NewConsole(ctx, live, g)
	if err != nil {
		return nil, err
	}
	return &Lab{live, console}, nil
}

// Close stops the nodes and deletes their files.
func (l *Lab) Close() error { return l.console.Close() }

// Node returns the node of an AS, or nil if none is running. A restart makes a new one.
func (l *Lab) Node(a region.ASN) *node.Node { return l.lab.Node(a) }

// Down makes a link drop every packet, silently.
func (l *Lab) Down(a, b region.ASN) (Outcome, error) {
	return l.do(context.Background(), scenario.Step{Op: scenario.Down, A: a, B: b})
}

// Up makes a link work again.
func (l *Lab) Up(a, b region.ASN) (Outcome, error) {
	return l.do(context.Background(), scenario.Step{Op: scenario.Up, A: a, B: b})
}

// Publish makes a graph the next version.
func (l *Lab) Publish(g *region.Graph) (Outcome, error) {
	return l.do(context.Background(), scenario.Step{Op: scenario.Publish, Graph: g})
}

// Run does the steps of a scenario, such as "crash 2; expect exact". Semicolons or line ends part them, and those
// with no settle between them overlap. The error lists each expectation that failed.
func (l *Lab) Run(steps string) (Outcome, error) { return l.RunContext(context.Background(), steps) }

// RunContext is Run, but gives up when ctx ends. The steps done by then stay in force.
func (l *Lab) RunContext(ctx context.Context, steps string) (Outcome, error) {
	parsed, err := scenario.ParseSteps(steps, ".")
	if err != nil {
		return Outcome{}, err
	}
	return l.do(ctx, parsed...)
}

func (l *Lab) do(ctx context.Context, steps ...scenario.Step) (Outcome, error) {
	res, err := l.console.Do(ctx, steps...)
	if failures := res.GetFailures(); len(failures) > 0 {
		err = errors.New(strings.Join(failures, "\n"))
	}
	return Outcome{int(res.GetPackets()), routeview.ASNs(res.GetTold())}, err
}
