package lab

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"

	"github.com/dtia-routing/dtia/graphdist"
	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/internal/document/publisher"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/region"
)

// startDistribution makes each region's keys and publisher, and starts the one distributor.
func (c *core) startDistribution() error {
	conn, err := c.platform.Listen()
	if err != nil {
		return err
	}
	c.distributorSocket = newSocket(conn)
	for name, r := range c.parts {
		if err := c.keys(name).Init(name); err != nil {
			return err
		}
		if r.authority, err = c.keys(name).Authority(); err != nil {
			return err
		}
		if conn, err = c.platform.Listen(); err != nil {
			return err
		}
		if r.publisher, err = publisher.New(string(c.keys(name)), c.distributors(), conn); err != nil {
			return errors.Join(err, conn.Close())
		}
	}
	return c.setDistributor(true)
}

func (c *core) keys(regionName string) pki.Dir {
	return pki.Dir(filepath.Join(c.dir, "keys", regionName))
}

func (c *core) distributors() []string { return []string{c.distributorSocket.addr().String()} }

// setDistributor crashes the distributor, or starts it from its disk.
func (c *core) setDistributor(up bool) (err error) {
	if !up {
		stop := c.distributor.Close
		c.distributor = nil
		return c.distributorSocket.kill(stop)
	}
	config := graphdist.Config{
		StateDir: filepath.Join(c.dir, "distributor"), Conn: c.distributorSocket.conn, Logger: c.options.Logger,
	}
	for _, name := range slices.Sorted(maps.Keys(c.parts)) {
		config.Keys = append(config.Keys, string(c.keys(name)))
	}
	if err = c.distributorSocket.revive(); err == nil {
		c.distributor, err = graphdist.Start(config)
	}
	return err
}

func (c *core) stopDistribution() (err error) {
	for _, r := range c.parts {
		if r.publisher != nil {
			err = errors.Join(err, r.publisher.Close())
		}
	}
	if c.distributor != nil {
		err = errors.Join(err, c.distributor.Close())
	}
	if c.distributorSocket != nil {
		err = errors.Join(err, c.distributorSocket.close())
	}
	return err
}

// extend gets the platform and the prefix map ready for a graph version.
func (c *core) extend(t Topology) error {
	if _, err := timersFor(t, 0); err != nil {
		return err
	}
	if err := c.setHomes(t.Homes); err != nil {
		return err
	}
	t.BGP = c.routers.ASes()
	if err := c.platform.Extend(t); err != nil {
		return err
	}
	c.prefixes = new(prefixmap.Map)
	for prefix, origins := range cmp.Or(c.options.Prefixes, new(prefixmap.Map)).All() {
		c.prefixes.Add(prefix, origins...)
	}
	for _, p := range t.Homes {
		if slot, ok := c.platform.Slot(p.AS); ok {
			for _, prefix := range slot.Prefixes() {
				c.prefixes.Add(prefix, p.AS)
			}
		}
	}
	return nil
}

func (c *core) setHomes(homes []directory.Presence) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, p := range homes {
		if old, known := c.homes[p.AS]; known && old != p && c.Hosts() != nil {
			return fmt.Errorf("the new graph moves the home of %v from %s to %s, where its host cannot follow; "+
				"give it a row in the file of regions", p.AS, old.Region, p.Region)
		}
		c.homes[p.AS] = p
	}
	return nil
}

// publish publishes the prefix map, and then g with the addresses of its nodes, as the next versions.
func (r *part) publish(ctx context.Context, g *region.Graph) error {
	h := g.Header()
	h.Region, h.Endpoints = "", map[region.ASN]string{}
	for _, a := range activeASes(g) {
		if !r.lab.routers.has(a) {
			h.Endpoints[a] = r.lab.platform.Endpoint(r.here(a))
		}
	}
	g, err := g.WithHeader(h)
	if err != nil {
		return err
	}
	signed, err := r.publisher.SignGraph(g, r.published.Sequence+1)
	if err != nil {
		return err
	}
	if r.lab.prefixes.Len() > 0 {
		if _, err := r.publisher.PublishNext(ctx, graphsync.Prefixes, r.lab.prefixes); err != nil {
			return err
		}
	}
	if err := r.publisher.Upload(ctx, graphsync.Graph, signed.Bytes(), r.published); err != nil {
		return err
	}
	r.published = signed.Version()
	return nil
}
