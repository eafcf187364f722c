package remote

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/dtia-routing/dtia/internal/lab"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// counted returns a real sequence as the scenario counts, from 1. A wiped node
// starts from its bundle's graph, which may be older than the first.
func (r *Run) counted(sequence uint64) uint64 {
	if sequence == 0 {
		return 0
	}
	return max(sequence, r.first) - r.first + 1
}

// observer shows a node to the Settler with the scenario's sequences.
type observer struct {
	run    *Run
	client *client
}

func (o observer) Neighbors(ctx context.Context, _ *adminpb.NeighborsRequest) (*adminpb.NeighborsResponse, error) {
	res, err := o.client.neighbors(ctx)
	if g := res.GetGraph(); g != nil {
		g.Sequence = o.run.counted(g.GetSequence())
	}
	return res, err
}

func (r *Run) running() []*client {
	return slices.DeleteFunc(slices.Clone(r.all), func(c *client) bool { return r.crashed[c.AS] })
}

// observers returns one for each running node, once none is paused.
func (r *Run) observers(ctx context.Context) (map[region.ASN]lab.Observer, error) {
	observers := map[region.ASN]lab.Observer{}
	for _, c := range r.running() {
		if err := r.awaitPause(ctx, c.AS); err != nil {
			return nil, err
		}
		observers[c.AS] = observer{r, c}
	}
	return observers, nil
}

func (r *Run) checkLeases() (err error) {
	for _, c := range r.running() {
		err = errors.Join(err, c.checkLease())
	}
	return err
}

// Settle waits for the running nodes to come to rest.
func (r *Run) Settle(ctx context.Context, w *scenario.World) error {
	observers, err := r.observers(ctx)
	if err != nil {
		return err
	}
	return errors.Join(r.settler.Wait(ctx, observers, w, lab.SettleLimit(r.timers)), r.checkLeases())
}

// Sequence returns that of a node's graph, as the scenario counts.
func (r *Run) Sequence(ctx context.Context, a region.ASN) (uint64, error) {
	status, err := r.clients[a].status(ctx)
	return r.counted(status.GetGraph().GetSequence()), err
}

// Table fetches a node's whole table, with and without backup arcs.
func (r *Run) Table(ctx context.Context, a region.ASN) (scenario.Table, error) {
	const page = 10_000
	c, hops := r.clients[a], map[bool]map[region.ASN][]region.ASN{true: {}, false: {}}
	for backup, table := range hops {
		for req, more := (&adminpb.RoutesRequest{NoBackup: !backup, Limit: page}), true; more; {
			res, err := call(ctx, c, c.api.Routes, req)
			if err != nil {
				return nil, err
			}
			for _, d := range res.GetDestinations() {
				to := region.ASN(d.GetAsn())
				for _, hop := range d.GetFirstHops() {
					table[to] = append(table[to], region.ASN(hop))
				}
				req.After = d.GetAsn()
			}
			more = res.GetMore() && len(res.GetDestinations()) > 0
		}
	}
	return func(to region.ASN, backup bool) []region.ASN { return hops[backup][to] }, nil
}

// Probe has a node send a probe.
func (r *Run) Probe(ctx context.Context, from, to region.ASN) (scenario.Delivery, error) {
	ctx, cancel := context.WithTimeout(ctx, callLimit)
	defer cancel()
	c := r.clients[from]
	delivery, err := lab.Probe(ctx, c.api, to)
	return delivery, c.blame(err)
}

// Packets sums the nodes' counters. It misses what a node sends between the last look at it and its crash.
func (r *Run) Packets(ctx context.Context) (int, error) {
	total := r.banked
	for _, c := range r.running() {
		if err := r.count(ctx, c); err != nil {
			return 0, err
		}
		total += r.packets[c.AS]
	}
	return total, nil
}

// count reads a node's counter, unless it is paused and so has sent nothing.
func (r *Run) count(ctx context.Context, c *client) error {
	if time.Now().Before(r.pausedUntil[c.AS]) {
		return nil
	}
	status, err := c.status(ctx)
	if err != nil {
		return err
	}
	if sent := int(status.GetPacketsSent()); sent < r.packets[c.AS] {
		// It has restarted by itself.
		r.banked += r.packets[c.AS]
	}
	r.packets[c.AS] = int(status.GetPacketsSent())
	return nil
}
