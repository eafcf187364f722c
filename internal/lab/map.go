package lab

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/web"
	"github.com/dtia-routing/dtia/internal/web/timeline"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// Map serves the page of a lab. It is a web.Lab, and that interface documents most of its methods.
type Map struct {
	server   *web.Server
	console  *Console
	timeline timeline.Timeline
	journal  journal
	// state is nil until the lab is up.
	state atomic.Pointer[web.State]
	flows atomic.Pointer[[]shownFlow]
}

// NewMap binds the map's address. Start the lab with Note as its OnEvent, and then call Serve.
func NewMap(address string) (*Map, error) {
	server, err := web.Listen(address)
	if err != nil {
		return nil, err
	}
	return &Map{server: server}, nil
}

// Note takes a node's event, unless the lab is still starting.
func (m *Map) Note(e *adminpb.Event) { m.noteIn("", e) }

func (m *Map) noteIn(regionName string, e *adminpb.Event) {
	if m.state.Load() != nil {
		m.timeline.NoteIn(regionName, e)
	}
}

// Serve shows a lab, and returns the address to open. The page's steps end with ctx.
func (m *Map) Serve(ctx context.Context, c *Console) string {
	c.mu.Lock()
	defer c.mu.Unlock()
	m.console, c.page = c, m
	m.update(c.runner.World())
	m.server.Control(ctx, m)
	return m.server.URL()
}

// Close stops serving.
func (m *Map) Close() { m.server.Close() }

func (m *Map) did(step scenario.Step, w *scenario.World) {
	m.journal.add(step)
	if step.Op != scenario.Settle {
		m.update(w)
		m.timeline.Did(step.String())
	}
}

func (m *Map) update(w *scenario.World) {
	state := stateOf(w)
	if b := scenario.BGPOf(m.console.Live); b != nil {
		state.BGP = b.ASes()
	}
	if regions, ok := m.console.Live.(*Regions); ok {
		addRegions(state, regions, w)
	}
	m.state.Store(state)
	m.followFlows()
	running := slices.DeleteFunc(activeASes(w.Graph()), func(a region.ASN) bool {
		return !w.Running(a) || state.BGP[a]
	})
	m.timeline.SetRunning(running)
}

// State returns what has been done to the lab, whatever its nodes have noticed.
func (m *Map) State(context.Context) (web.State, error) { return *m.state.Load(), nil }

// Timeline returns the steps and their packets.
func (m *Map) Timeline() *timeline.Timeline { return &m.timeline }

// Scenario returns the steps so far.
func (m *Map) Scenario() string { return m.journal.String() }

// Routes asks the source's node at home.
func (m *Map) Routes(ctx context.Context, from, to region.ASN) (*adminpb.RoutesResponse, error) {
	node, err := m.console.Admin(directory.Presence{AS: from})
	if err != nil {
		return nil, err
	}
	res, err := node.Routes(ctx, &adminpb.RoutesRequest{To: uint32(to)})
	if d := m.state.Load().Directory; d != nil && err == nil {
		if home, _ := d.Home(from); !d.Region(home).Holds(to) {
			return nil, fmt.Errorf("%v is outside the region of %v: send a probe to see the path", to, from)
		}
	}
	return res, err
}

// Probe sends one from the source's node at home.
func (m *Map) Probe(ctx context.Context, from, to region.ASN) (*adminpb.ProbeResponse, error) {
	node, err := m.console.Admin(directory.Presence{AS: from})
	if err != nil {
		return nil, err
	}
	return node.Probe(ctx, &adminpb.ProbeRequest{To: uint32(to)})
}

// Step does any step but one that reads a file.
func (m *Map) Step(ctx context.Context, line string) (*adminpb.RunResponse, error) {
	step, err := scenario.ParseStep(line)
	if err != nil {
		return nil, err
	}
	if step.Op == scenario.Publish {
		return nil, errors.New("the page cannot make the lab read a file: use 'dtia lab do publish FILE'")
	}
	return m.console.Do(ctx, step)
}
