package lab

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/dtia-routing/dtia/graphdist"
	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/node"
	"github.com/dtia-routing/dtia/proto/adminpb/adminpbconnect"
	"github.com/dtia-routing/dtia/region"
)

// core is what the regions of a lab share.
type core struct {
	options  Options
	platform Platform
	plan     *scenario.Plan // nil for one region
	parts    map[string]*part
	timers   node.Timers
	dir      string
	settler  Settler
	routers  *routers // nil unless some ASes run BGP

	distributorSocket *socket
	distributor       *graphdist.Distributor // nil while it is down
	// prefixes is the map to publish with the latest graph.
	prefixes *prefixmap.Map
	// retired is what the nodes that have crashed had counted.
	retired map[directory.Presence]Count

	mu    sync.Mutex
	nodes map[directory.Presence]Node // nil for one that has crashed
	homes map[region.ASN]directory.Presence
}

func newCore(options Options, plan *scenario.Plan, regions ...string) *core {
	options.Logger = cmp.Or(options.Logger, slog.New(slog.DiscardHandler))
	c := &core{
		options: options, platform: options.Platform, plan: plan, parts: map[string]*part{},
		retired: map[directory.Presence]Count{}, nodes: map[directory.Presence]Node{},
		homes: map[region.ASN]directory.Presence{},
	}
	if c.platform == nil {
		c.platform = newLocal(options)
	}
	for _, name := range regions {
		c.parts[name] = &part{lab: c, name: name}
	}
	return c
}

// running returns a node that runs.
func (c *core) running(p directory.Presence) (Node, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch n, known := c.nodes[p]; {
	case c.routers.has(p.AS):
		return nil, fmt.Errorf("%v runs BGP and no node; ask its daemon with 'dtia lab bgp %[1]d COMMAND'", p.AS)
	case !known && c.parts[p.Region] == nil && p.Region != "":
		return nil, fmt.Errorf("the lab has no region %s", p.Region)
	case !known && c.plan == nil:
		return nil, fmt.Errorf("the lab has no node for %v", p.AS)
	case !known:
		return nil, fmt.Errorf("the lab has no node for %v", p)
	case n == nil:
		return nil, fmt.Errorf("%v has crashed; start it with 'dtia lab do start %d'", p.AS, p.AS)
	default:
		return n, nil
	}
}

func (c *core) allRunning() map[directory.Presence]Node {
	c.mu.Lock()
	defer c.mu.Unlock()
	nodes := maps.Clone(c.nodes)
	maps.DeleteFunc(nodes, func(_ directory.Presence, n Node) bool { return n == nil })
	return nodes
}

func (c *core) setNode(p directory.Presence, n Node) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.nodes[p] = n
}

// Admin implements Live.
func (c *core) Admin(p directory.Presence) (adminpbconnect.NodeServiceHandler, error) {
	c.mu.Lock()
	if home := c.homes[p.AS]; p.Region == "" || strings.EqualFold(p.Region, home.Region) {
		p.Region = home.Region
	}
	c.mu.Unlock()
	n, err := c.running(p)
	if err != nil {
		return nil, err
	}
	return n.Admin()
}

// Presences implements Live.
func (c *core) Presences() []directory.Presence {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.SortedFunc(maps.Keys(c.nodes), func(a, b directory.Presence) int {
		return cmp.Or(cmp.Compare(a.Region, b.Region), cmp.Compare(a.AS, b.AS))
	})
}

// Counts implements Live.
func (c *core) Counts(ctx context.Context) (map[region.ASN]Count, error) { return c.countsIn(ctx, "") }

// countsIn is Counts for one region, or with "" for all.
func (c *core) countsIn(ctx context.Context, name string) (map[region.ASN]Count, error) {
	counts, running := map[region.ASN]Count{}, c.allRunning()
	for _, p := range c.Presences() {
		if name != "" && p.Region != name {
			continue
		}
		counts[p.AS] = counts[p.AS].plus(c.retired[p])
		if n := running[p]; n != nil {
			count, err := n.Count(ctx)
			if err != nil {
				return nil, fmt.Errorf("asking %v: %w", p, err)
			}
			counts[p.AS] = counts[p.AS].plus(count)
		}
	}
	return counts, nil
}

// Hello implements Live.
func (c *core) Hello() time.Duration { return time.Duration(c.timers.HelloInterval) }

func (c *core) setLink(ctx context.Context, from, to directory.Presence, conditions faultnet.Conditions) error {
	c.settler.Disturb(from.AS, to.AS)
	c.routers.noteLink(region.NewLink(from.AS, to.AS), conditions.Cut)
	return c.platform.SetLink(ctx, from, to, conditions)
}

// Close implements Live.
func (c *core) Close() (err error) {
	stopped := make(chan error, 1)
	go func() { stopped <- errors.Join(c.platform.Stop(), c.stopDistribution()) }()
	var tooLate <-chan time.Time
	if c.options.StopWithin > 0 {
		tooLate = time.After(c.options.StopWithin)
	}
	select {
	case err = <-stopped:
	case <-tooLate:
	}
	return errors.Join(err, c.platform.Close())
}
