package sim

import (
	"cmp"
	"context"
	"fmt"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/route/forward"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// keptTables bounds the tables that a Sim keeps for probes. A hub's takes megabytes.
const keptTables = 256

// table returns a node's table as it is now, or nil if the node is not running or has no graph that holds it.
func (s *Sim) table(a region.ASN) *pathset.Table {
	g := s.graphAt(a)
	if g == nil || !g.Has(a) {
		return nil
	}
	var view pathset.View
	if n := s.nodes[a]; n != nil {
		view = n.machine.View()
	}
	table := s.tables.get(a)
	if table != nil && table.Graph() == g {
		table = table.Update(view)
	} else {
		table = must(pathset.Compute(g, a, view))
	}
	s.tables.put(a, table)
	return table
}

// tableCache keeps the tables used lately, in two generations.
type tableCache struct{ young, old map[region.ASN]*pathset.Table }

func (c *tableCache) get(a region.ASN) *pathset.Table { return cmp.Or(c.young[a], c.old[a]) }

func (c *tableCache) put(a region.ASN, table *pathset.Table) {
	if c.young == nil || len(c.young) >= keptTables/2 {
		c.young, c.old = map[region.ASN]*pathset.Table{}, c.young
	}
	c.young[a] = table
}

func (s *Sim) router(a region.ASN) forward.Router {
	return forward.Router{Region: s.first.Header().Region, Table: s.table(a), Live: func(p directory.Presence) bool {
		return s.nodes[a] == nil || s.nodes[a].machine.Link(p.AS) == flood.Up
	}}
}

// cross lets a probe take its time over a link, while all else goes on, and reports whether it arrives.
func (s *Sim) cross(ctx context.Context, from, to region.ASN) (bool, error) {
	if err := s.Wait(ctx, s.delay(from, to)); err != nil {
		return false, err
	}
	l, n := s.links[region.NewLink(from, to)], s.nodes[to]
	return (l == nil || !l.end(from).conditions.Cut && l.joined()) && (n == nil || s.awake(n)), nil
}

// medium is what a probe travels through.
type medium struct {
	router func(directory.Presence) forward.Router
	cross  func(ctx context.Context, from, to directory.Presence) (bool, error)
}

// carry takes a probe from its source and back, in the same steps as live nodes would.
func (m medium) carry(ctx context.Context, at directory.Presence, req forward.Request) (*adminpb.ProbeResponse, error) {
	lost := &adminpb.ProbeResponse{
		From: uint32(at.AS), To: uint32(req.To), Outcome: adminpb.ProbeOutcome_PROBE_OUTCOME_LOST,
	}
	if err := req.Check(at.AS); err != nil {
		return nil, err
	}
	source := m.router(at)
	if source.Table == nil {
		lost.Reason = fmt.Sprintf("%v has no graph that holds it", at.AS)
		return lost, nil
	}
	p, verdict := source.Originate(req)
	for !verdict.Done {
		from := at
		at, lost.At = verdict.Next, uint32(from.AS)
		arrived, err := m.cross(ctx, from, at)
		if err != nil {
			return nil, err
		}
		router := m.router(at)
		if !arrived || router.Table == nil {
			lost.Reason = fmt.Sprintf("the link from %v to %v did not carry it", from.AS, at.AS)
			return lost, nil
		}
		if verdict, err = router.Handle(p, from); err != nil {
			lost.Reason = fmt.Sprintf("%v discarded %v", at.AS, err)
			return lost, nil
		}
	}
	return forward.Result(p), nil
}

// Send sends a probe, while simulated time goes on. Partial loss does not touch it.
func (s *Sim) Send(ctx context.Context, from region.ASN, req forward.Request) (*adminpb.ProbeResponse, error) {
	return medium{
		router: func(p directory.Presence) forward.Router { return s.router(p.AS) },
		cross: func(ctx context.Context, from, to directory.Presence) (bool, error) {
			return s.cross(ctx, from.AS, to.AS)
		},
	}.carry(ctx, directory.Presence{AS: from, Region: s.first.Header().Region}, req)
}

// Probe implements scenario.Prober.
func (s *Sim) Probe(ctx context.Context, from, to region.ASN) (scenario.Delivery, error) {
	res, err := s.Send(ctx, from, forward.Request{To: to})
	return scenario.DeliveryOf(res), err
}
