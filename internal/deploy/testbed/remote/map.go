package remote

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/dtia-routing/dtia/internal/deploy/testbed"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/internal/web"
	"github.com/dtia-routing/dtia/internal/web/timeline"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// Map is the web.Lab of one region of a testbed, and that interface documents its methods. It shows what the nodes
// say, whoever has caused it. What its steps do stays when it ends.
type Map struct {
	bed      *testbed.Testbed
	graph    *region.Graph
	all      []*client
	timeline timeline.Timeline
	state    atomic.Pointer[web.State]
	// looking and stepping each let one caller at a time.
	looking, stepping sync.Mutex
	script            atomic.Pointer[string]
}

// NewMap follows the nodes of a part of a testbed until ctx ends.
func NewMap(ctx context.Context, part *testbed.Testbed) (*Map, error) {
	clients, errClients := newClients(part)
	signed, errGraph := part.Graph()
	if err := errors.Join(errClients, errGraph); err != nil {
		return nil, err
	}
	m := &Map{bed: part, graph: signed.Graph(), all: clients}
	m.script.Store(new(string))
	m.look(ctx)
	for _, c := range clients {
		go m.watch(ctx, c)
	}
	go func() {
		for quicnet.Sleep(ctx, time.Second) == nil {
			m.look(ctx)
		}
	}()
	return m, nil
}

// watch calls a node again whenever its stream ends. The map shows it as crashed meanwhile.
func (m *Map) watch(ctx context.Context, c *client) {
	for pause := time.Duration(0); quicnet.Sleep(ctx, pause) == nil; pause = time.Second {
		if stream, err := c.api.Watch(ctx, &adminpb.WatchRequest{}); err == nil {
			for stream.Receive() {
				m.timeline.Note(stream.Msg().GetEvent())
			}
			stream.Close()
		}
	}
}

// look asks every node for its links, and returns the control packets that they have sent.
func (m *Map) look(ctx context.Context) (sent map[region.ASN]uint64) {
	m.looking.Lock()
	defer m.looking.Unlock()
	ctx, cancel := context.WithTimeout(ctx, dialLimit)
	defer cancel()
	statuses, answers := make([]*adminpb.StatusResponse, len(m.all)), make([]*adminpb.NeighborsResponse, len(m.all))
	// A node that does not answer is shown as crashed.
	_ = each(m.all, func(i int, c *client) (err error) {
		statuses[i], answers[i], err = look(ctx, c.api)
		return err
	})
	s := &web.State{Graph: m.graph, Faults: map[region.Link]web.Fault{}, Crashed: map[region.ASN]bool{}}
	sent = map[region.ASN]uint64{}
	for i, c := range m.all {
		if answers[i] == nil {
			s.Crashed[c.AS] = true
		} else {
			sent[c.AS] = statuses[i].GetPacketsSent()
		}
	}
	for i, c := range m.all {
		for _, n := range answers[i].GetNeighbors() {
			noteFault(s, c.AS, n)
		}
	}
	if old := m.state.Swap(s); old == nil || !maps.Equal(old.Faults, s.Faults) || !maps.Equal(old.Crashed, s.Crashed) {
		m.timeline.SetRunning(slices.Sorted(maps.Keys(sent)))
		m.timeline.Touch()
	}
	return sent
}

func noteFault(s *web.State, at region.ASN, n *adminpb.Neighbor) {
	peer := region.ASN(n.GetAsn())
	switch l, state := region.NewLink(at, peer), n.GetState(); {
	case n.GetRegion() != "", s.Crashed[peer], s.Faults[l] == web.Drained:
	case state == adminpb.LinkState_LINK_STATE_DRAINED:
		s.Faults[l] = web.Drained
	case state != adminpb.LinkState_LINK_STATE_UP && state != adminpb.LinkState_LINK_STATE_PASSIVE:
		s.Faults[l] = web.Down
	case n.GetFaultInjected() && s.Faults[l] == "":
		s.Faults[l] = web.Impaired
	}
}

func (m *Map) client(a region.ASN) (*client, error) {
	at := slices.IndexFunc(m.all, func(c *client) bool { return c.AS == a })
	if at < 0 {
		return nil, fmt.Errorf("%v has no node", a)
	}
	return m.all[at], nil
}

// State returns the links as their ends saw them a moment ago.
func (m *Map) State(context.Context) (web.State, error) { return *m.state.Load(), nil }

// Timeline returns the steps and the nodes' events.
func (m *Map) Timeline() *timeline.Timeline { return &m.timeline }

// Scenario returns the page's steps so far.
func (m *Map) Scenario() string { return *m.script.Load() }

// Routes asks the source's node.
func (m *Map) Routes(ctx context.Context, from, to region.ASN) (*adminpb.RoutesResponse, error) {
	c, err := m.client(from)
	if err != nil {
		return nil, err
	}
	return call(ctx, c, c.api.Routes, &adminpb.RoutesRequest{To: uint32(to)})
}

// Probe sends one from the source's node.
func (m *Map) Probe(ctx context.Context, from, to region.ASN) (*adminpb.ProbeResponse, error) {
	c, err := m.client(from)
	if err != nil {
		return nil, err
	}
	return call(ctx, c, c.api.Probe, &adminpb.ProbeRequest{To: uint32(to)})
}

// Step does one of the steps that act on a link or a node.
func (m *Map) Step(ctx context.Context, line string) (*adminpb.RunResponse, error) {
	step, err := scenario.ParseStep(line)
	if err != nil {
		return nil, err
	}
	m.stepping.Lock()
	defer m.stepping.Unlock()
	// A scenario or 'up' must not have its nodes changed under it.
	unlock, err := m.bed.Lock()
	if err != nil {
		return nil, err
	}
	defer unlock() //nolint:errcheck // The lock ends with the process at the latest.
	m.timeline.Begin()
	res, err := m.do(ctx, step)
	m.timeline.End(res, err)
	return res, err
}
