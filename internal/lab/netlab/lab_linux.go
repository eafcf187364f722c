package netlab

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net/netip"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sync/errgroup"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/graphdist"
	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/internal/document/publisher"
	"github.com/dtia-routing/dtia/internal/lab"
	"github.com/dtia-routing/dtia/internal/lab/netns"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/node"
	"github.com/dtia-routing/dtia/region"
)

const nodePort, distributorPort = 4179, 4180

// Lab is a running region. Calls that change it must not overlap.
type Lab struct {
	*Network
	// Booted is when the first node was started.
	Booted time.Time

	options   Options
	timers    node.Timers
	dir       string
	authority *pki.Authority
	publisher *publisher.Publisher
	published region.Version
	settler   lab.Settler

	// The distributor runs in this process, on the hub, which has a link of its own to each host.
	hub         *Host
	distributor *graphdist.Distributor

	mu    sync.Mutex
	nodes map[region.ASN]*member
}

// Start builds the network, publishes g as version 1 with a prefix of each
// family for each AS, and starts the nodes. It does not wait for their sessions.
func Start(ctx context.Context, g *region.Graph, options Options) (*Lab, error) {
	if _, err := g.Hierarchy(); err != nil {
		return nil, err
	}
	timers, err := lab.Timers(g, options.Hello)
	if err != nil {
		return nil, err
	}
	// Processes take longer to start than goroutines.
	timers.Grace = max(timers.Grace, node.Duration(5*time.Second))
	options.Logger = cmp.Or(options.Logger, slog.New(slog.DiscardHandler))
	l := &Lab{Network: NewNetwork(), options: options, timers: timers, nodes: map[region.ASN]*member{}}
	if err := l.start(ctx, g); err != nil {
		return nil, errors.Join(err, l.Close())
	}
	return l, nil
}

func (l *Lab) start(ctx context.Context, g *region.Graph) (err error) {
	if l.dir, err = netns.Scratch(); err != nil {
		return err
	}
	if err = l.startHub(); err != nil {
		return err
	}
	if err = l.keys().Init(cmp.Or(g.Header().Region, "lab")); err != nil {
		return err
	}
	if l.authority, err = l.keys().Authority(); err != nil {
		return err
	}
	if err = l.SetDistributor(ctx, true); err != nil {
		return err
	}
	if l.publisher, err = publisher.New(string(l.keys()), distributors(), nil); err != nil {
		return err
	}
	if err = l.Publish(ctx, g); err != nil {
		return err
	}
	l.Booted = time.Now()
	starting, ctx := errgroup.WithContext(ctx)
	starting.SetLimit(16)
	for a := range l.hosts {
		starting.Go(func() error { return l.Start(ctx, a, false) })
	}
	return starting.Wait()
}

func (l *Lab) startHub() error {
	ns, err := netns.Own()
	if err != nil {
		return err
	}
	if l.hub, err = newHost(ns, 0); err != nil {
		return err
	}
	return l.hub.Netlink.AddrAdd(port(1), &netlink.Addr{IPNet: single(hubAddress)})
}

func (l *Lab) keys() pki.Dir { return pki.Dir(filepath.Join(l.dir, "keys")) }

func distributors() []string {
	return []string{netip.AddrPortFrom(hubAddress, distributorPort).String()}
}

func (h *Host) endpoint() string { return netip.AddrPortFrom(h.Router(), nodePort).String() }

// SetDistributor stops or starts the distributor.
func (l *Lab) SetDistributor(_ context.Context, up bool) (err error) {
	if d := l.distributor; !up {
		l.distributor = nil
		return d.Close()
	}
	l.distributor, err = graphdist.Start(graphdist.Config{
		Keys: []string{string(l.keys())}, StateDir: filepath.Join(l.dir, "distributor"),
		Listen: distributors()[0], Logger: l.options.Logger,
	})
	return err
}

// Publish builds what g adds to the network, and publishes the next prefix map and graph.
func (l *Lab) Publish(ctx context.Context, g *region.Graph) error {
	if err := l.extend(g); err != nil {
		return err
	}
	h, prefixes := g.Header(), new(prefixmap.Map)
	h.Region, h.Endpoints = "", map[region.ASN]string{}
	for prefix, origins := range cmp.Or(l.options.Prefixes, new(prefixmap.Map)).All() {
		prefixes.Add(prefix, origins...)
	}
	for a, host := range l.hosts {
		if g.Has(a) && flood.Active(g, a) {
			h.Endpoints[a] = host.endpoint()
			for _, prefix := range host.Prefixes() {
				prefixes.Add(prefix, a)
			}
		}
	}
	g, err := g.WithHeader(h)
	if err != nil {
		return err
	}
	signed, err := l.publisher.SignGraph(g, l.published.Sequence+1)
	if err != nil {
		return err
	}
	if _, err := l.publisher.PublishNext(ctx, graphsync.Prefixes, prefixes); err != nil {
		return err
	}
	if err := l.publisher.Upload(ctx, graphsync.Graph, signed.Bytes(), l.published); err != nil {
		return err
	}
	l.published = signed.Version()
	return nil
}

// extend grows the network, and gives each node its links.
func (l *Lab) extend(g *region.Graph) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if err := l.Extend(g); err != nil {
		return err
	}
	for _, a := range slices.Sorted(maps.Keys(l.hosts)) {
		h := l.hosts[a]
		if l.nodes[a] == nil {
			_, _, err := l.join(plug{l.hub, Interface(a), hubAddress}, plug{h, "distributor", h.Router()})
			if err = errors.Join(err, l.authority.Ensure(pki.Node, a)); err != nil {
				return fmt.Errorf("setting up %v: %w", a, err)
			}
			l.nodes[a] = newMember(l.dir, a)
		}
		if err := l.nodes[a].configure(l.config(a)); err != nil {
			return err
		}
	}
	return nil
}

func (l *Lab) config(a region.ASN) node.Config {
	h, m := l.hosts[a], l.nodes[a]
	forwarding := &node.Kernel{Table: firstTable}
	for _, b := range slices.Sorted(maps.Keys(h.Ports)) {
		forwarding.Neighbors = append(forwarding.Neighbors,
			node.KernelNeighbor{
				ASN: b, Interface: Interface(b), IPv4: l.hosts[b].Router(), IPv6: l.hosts[b].linkLocal(),
			})
	}
	return node.Config{
		Version: 1, ASN: a, Keys: string(l.keys()), StateDir: m.stateDir, AdminSocket: m.socket, Listen: h.endpoint(),
		Distributors: distributors(), AllowFaults: !l.options.NoDelays, Timers: l.timers, Kernel: forwarding,
	}
}

// Hello returns the interval between hellos.
func (l *Lab) Hello() time.Duration { return time.Duration(l.timers.HelloInterval) }

// Close kills the nodes and lets go of the network.
func (l *Lab) Close() (err error) {
	var killing sync.WaitGroup
	for _, p := range l.Processes() {
		killing.Go(p.Kill)
	}
	killing.Wait()
	if l.publisher != nil {
		err = l.publisher.Close()
	}
	if l.distributor != nil {
		err = errors.Join(err, l.distributor.Close())
	}
	if l.hub != nil {
		err = errors.Join(err, l.hub.close())
	}
	return errors.Join(err, l.Network.Close())
}
