// Package remote asks and steers the running nodes of a testbed through their
// admin API over mutual TLS, and runs scenarios on them.
package remote

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/dtia-routing/dtia/internal/deploy/testbed"
	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/lab"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/node"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

const (
	// arrivalLimit is how long the nodes have to answer and take up the graph before a scenario.
	arrivalLimit = 10 * time.Second
	// startLimit is how long a node that was started has to answer.
	startLimit = time.Minute
	pollPause  = 50 * time.Millisecond
)

// Run is one scenario's hold on a region of a testbed. It is a scenario.Target. Close undoes what the scenario did.
type Run struct {
	bed     *testbed.Testbed
	timers  node.Timers
	all     []*client
	clients map[region.ASN]*client
	settler *lab.Settler

	// first is the nodes' sequence at the start, which the scenario knows as 1.
	first uint64
	// published is the highest sequence that the scenario has tried to publish, or 0.
	published uint64

	conditions map[direction]faultnet.Conditions
	// borders holds the faults of each node's border links.
	borders         map[region.ASN]map[directory.Presence]*adminpb.LinkFault
	crashed         map[region.ASN]bool
	drained         map[direction]bool // to is 0 for a whole node
	distributorDown bool
	pausedUntil     map[region.ASN]time.Time

	// packets holds each node's count when it was last asked, and banked the sum of those that have died.
	packets map[region.ASN]int
	banked  int
}

type direction struct{ from, to region.ASN }

// Held is a testbed that a scenario runs on. Close undoes what the scenario did.
type Held interface {
	scenario.Target
	Close() error
}

// Open takes hold of a testbed for a script. It refuses, having changed nothing,
// a script that the testbed cannot run, and a testbed that is not up and sound on the script's graph.
// The caller holds the testbed's lock.
func Open(ctx context.Context, bed *testbed.Testbed, script *scenario.Script) (Held, error) {
	if len(bed.Regions) > 0 {
		return openRegions(ctx, bed, script)
	}
	injects, errSteps := checkSteps(bed, script)
	if err := cmp.Or(checkGraph(bed, script.Graph), errSteps, script.Supported(&Run{bed: bed})); err != nil {
		return nil, err
	}
	r, err := openRun(ctx, bed, script.Graph, injects, new(lab.Settler))
	if err != nil {
		return nil, err
	}
	if slices.ContainsFunc(script.Steps, func(s scenario.Step) bool {
		return s.Op == scenario.Publish || s.Op == scenario.DistributorDown
	}) {
		// This finds out that a distributor answers, and gives one that is new the graph that the nodes hold.
		if _, err = bed.Publish(ctx, r.first); err == nil {
			err = r.awaitNodes(ctx, script.Graph)
		}
	}
	if err != nil {
		return nil, errors.Join(err, r.Close())
	}
	return r, nil
}

// openRun takes hold of the nodes of one region, whose graph is g.
func openRun(
	ctx context.Context, part *testbed.Testbed, g *region.Graph, injects bool, settler *lab.Settler,
) (_ *Run, err error) {
	r := &Run{
		bed: part, settler: settler, clients: map[region.ASN]*client{}, conditions: map[direction]faultnet.Conditions{},
		crashed: map[region.ASN]bool{}, drained: map[direction]bool{},
		pausedUntil: map[region.ASN]time.Time{}, packets: map[region.ASN]int{},
		borders: map[region.ASN]map[directory.Presence]*adminpb.LinkFault{},
	}
	if r.all, err = newClients(part); err != nil {
		return nil, err
	}
	for _, c := range r.all {
		r.clients[c.AS] = c
	}
	if r.timers, err = part.Timers(); err != nil {
		return nil, err
	}
	if err = r.awaitNodes(ctx, g); err == nil {
		err = each(r.all, func(_ int, c *client) error { return checkNode(ctx, c, injects) })
	}
	if err != nil {
		return nil, errors.Join(err, r.Close())
	}
	return r, nil
}

// retry calls try until it succeeds, and returns its last error once the time is over.
func retry(ctx context.Context, limit time.Duration, try func() error) error {
	for deadline := time.Now().Add(limit); ; {
		err := try()
		if err == nil || time.Now().After(deadline) {
			return err
		}
		if err := quicnet.Sleep(ctx, pollPause); err != nil {
			return err
		}
	}
}

// awaitNodes waits until every node answers and all hold g under one sequence.
func (r *Run) awaitNodes(ctx context.Context, g *region.Graph) error {
	return retry(ctx, arrivalLimit, func() error {
		graphs := make([]*adminpb.GraphInfo, len(r.all))
		if err := each(r.all, func(i int, c *client) error {
			status, err := c.status(ctx)
			graphs[i] = status.GetGraph()
			return err
		}); err != nil {
			return fmt.Errorf("a scenario begins with every node up, and some do not answer:\n%w", err)
		}
		r.first = 1
		for _, held := range graphs {
			r.first = max(r.first, held.GetSequence())
		}
		want, err := r.bed.Sign(g, r.first)
		if err != nil {
			return err
		}
		for i, held := range graphs {
			if held.GetHash() != fmt.Sprintf("%x", want.Version().Hash) {
				return fmt.Errorf("%v holds graph %d, which is not the testbed's latest; run 'dtia testbed publish'",
					r.all[i].Service, held.GetSequence())
			}
		}
		return nil
	})
}

// checkNode refuses a node that someone has drained or given a fault, or that will not take the script's.
func checkNode(ctx context.Context, c *client, injects bool) error {
	res, err := c.neighbors(ctx)
	if err != nil {
		return err
	}
	for _, n := range res.GetNeighbors() {
		peer := region.ASN(n.GetAsn())
		if n.GetFaultInjected() {
			return fmt.Errorf("%v has an injected fault on its link to %v; end it there with 'dtia link up', "+
				"or run 'dtia testbed reset'", c.Service, peer)
		}
		if n.GetState() == adminpb.LinkState_LINK_STATE_DRAINED {
			return fmt.Errorf("%v has drained its link to %v; undrain it there, or run 'dtia testbed reset'",
				c.Service, peer)
		}
	}
	if injects {
		return c.inject(ctx, &adminpb.InjectRequest{})
	}
	return nil
}

// Close ends every fault, starts what has crashed, undrains what was drained,
// and publishes the first graph again if another has followed it. It works on
// when the scenario's context has ended.
func (r *Run) Close() error {
	ctx := context.Background()
	clear(r.conditions)
	clear(r.borders)
	clear(r.pausedUntil)
	err := each(r.all, func(_ int, c *client) error { c.release(ctx); return nil })
	if r.distributorDown {
		err = errors.Join(err, r.SetDistributor(ctx, true))
	}
	if r.published > 0 {
		_, errPublish := r.bed.Publish(ctx, r.published+1)
		err = errors.Join(err, errPublish)
	}
	for _, a := range slices.Sorted(maps.Keys(r.crashed)) {
		err = errors.Join(err, r.Start(ctx, a, false))
	}
	for d := range r.drained {
		err = errors.Join(err, r.Drain(ctx, d.from, d.to, false))
	}
	for _, c := range r.all {
		c.disconnect()
	}
	if err != nil {
		err = fmt.Errorf("the testbed is not as it was; run 'dtia testbed reset' once this is mended: %s",
			strings.ReplaceAll(err.Error(), "\n", "\n  "))
	}
	return err
}
