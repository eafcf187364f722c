// Package lab runs every active AS of a graph as a real node, with a
// distributor, in one process. Faults are injected below QUIC, so the nodes must
// notice them by themselves.
package lab

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/internal/document/publisher"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/node"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/proto/adminpb/adminpbconnect"
	"github.com/dtia-routing/dtia/region"
)

// Options set up a lab. The zero value is fine.
type Options struct {
	// Hello is the interval between hellos. With 0 it suits the lab's size.
	Hello time.Duration
	// Listen returns a socket. It defaults to UDP on loopback.
	Listen func() (net.PacketConn, error)
	// Logger gets the logs of the nodes and the distributor. By default they are dropped.
	Logger *slog.Logger
	// Prefixes, if set, is published as the prefix map.
	Prefixes *prefixmap.Map
	// OnEvent is as in node.Config, for all nodes.
	OnEvent func(*adminpb.Event)
}

func (o Options) logger() *slog.Logger { return cmp.Or(o.Logger, slog.New(slog.DiscardHandler)) }

// Lab is a running region. Node, Nodes, Admin and Presences are safe for concurrent use; other calls must not overlap.
type Lab struct {
	shared    *distribution
	region    string
	timers    node.Timers
	authority *pki.Authority
	publisher *publisher.Publisher
	published region.Version

	hosts   map[region.ASN]*host
	settler *Settler
	tally   tally

	mu    sync.Mutex
	nodes map[region.ASN]*node.Node // nil for one that has crashed
}

// Start makes keys in a temporary folder, publishes g as version 1 and starts the nodes.
func Start(ctx context.Context, g *region.Graph, options Options) (*Lab, error) {
	if _, err := g.Hierarchy(); err != nil {
		return nil, err
	}
	timers, err := Timers(g, options.Hello)
	if err != nil {
		return nil, err
	}
	name := cmp.Or(g.Header().Region, "lab")
	shared, err := newDistribution(options, name)
	if err != nil {
		return nil, err
	}
	l := newLab(shared, name, timers, new(Settler))
	if err := l.start(ctx, g); err != nil {
		return nil, errors.Join(err, l.Close())
	}
	return l, nil
}

func newLab(shared *distribution, name string, timers node.Timers, settler *Settler) *Lab {
	return &Lab{
		shared: shared, region: name, timers: timers, settler: settler,
		hosts: map[region.ASN]*host{}, nodes: map[region.ASN]*node.Node{},
	}
}

func (l *Lab) start(ctx context.Context, g *region.Graph) (err error) {
	if l.authority, err = l.keys().Authority(); err != nil {
		return err
	}
	operator, err := l.shared.options.newHost()
	if err != nil {
		return err
	}
	if l.publisher, err = publisher.New(string(l.keys()), l.shared.addresses(), operator.conn); err != nil {
		return errors.Join(err, operator.close())
	}
	if err = l.Publish(ctx, g); err != nil {
		return err
	}
	if m := l.shared.options.Prefixes; m != nil {
		if _, err = l.publisher.PublishNext(ctx, graphsync.Prefixes, m); err != nil {
			return err
		}
	}
	return l.startAll(ctx, activeASes(g))
}

func (l *Lab) keys() pki.Dir { return l.shared.keys(l.region) }

func (l *Lab) stateDir(a region.ASN) string {
	return filepath.Join(l.shared.dir, "nodes", l.region, a.String())
}

// host returns an AS's host, making it if need be.
func (l *Lab) host(a region.ASN) (*host, error) {
	if l.hosts[a] == nil {
		h, err := l.shared.options.newHost()
		if err != nil {
			return nil, err
		}
		l.hosts[a] = h
	}
	return l.hosts[a], nil
}

// Publish gives each active AS of g the address of its host, and publishes that as the next version.
func (l *Lab) Publish(ctx context.Context, g *region.Graph) error {
	if _, err := Timers(g, 0); err != nil {
		return err
	}
	h := g.Header()
	h.Region, h.Endpoints = "", map[region.ASN]string{}
	for _, a := range activeASes(g) {
		host, err := l.host(a)
		if err != nil {
			return err
		}
		h.Endpoints[a] = host.addr().String()
	}
	g, err := g.WithHeader(h)
	if err != nil {
		return err
	}
	signed, err := l.publisher.SignGraph(g, l.published.Sequence+1)
	if err != nil {
		return err
	}
	if err := l.publisher.Upload(ctx, graphsync.Graph, signed.Bytes(), l.published); err != nil {
		return err
	}
	l.published = signed.Version()
	return nil
}

func (l *Lab) setNode(a region.ASN, n *node.Node) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.nodes[a] = n
}

// Node returns the running node of an AS.
func (l *Lab) Node(a region.ASN) (*node.Node, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	n, known := l.nodes[a]
	switch {
	case !known:
		return nil, fmt.Errorf("the lab has no node for %v", a)
	case n == nil:
		return nil, fmt.Errorf("%v has crashed; start it with 'dtia lab do start %d'", a, a)
	}
	return n, nil
}

// Nodes returns the running nodes.
func (l *Lab) Nodes() map[region.ASN]*node.Node {
	l.mu.Lock()
	defer l.mu.Unlock()
	nodes := maps.Clone(l.nodes)
	maps.DeleteFunc(nodes, func(_ region.ASN, n *node.Node) bool { return n == nil })
	return nodes
}

// Hello returns the interval between hellos.
func (l *Lab) Hello() time.Duration { return time.Duration(l.timers.HelloInterval) }

// Admin returns the API of a running node. Its region may be left empty.
func (l *Lab) Admin(p directory.Presence) (adminpbconnect.NodeServiceHandler, error) {
	if p.Region != "" && !strings.EqualFold(p.Region, l.region) {
		return nil, fmt.Errorf("the lab has no region %s", p.Region)
	}
	n, err := l.Node(p.AS)
	if err != nil {
		return nil, err
	}
	return n.Admin(), nil
}

// Presences lists every node, running or crashed.
func (l *Lab) Presences() (all []directory.Presence) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, a := range slices.Sorted(maps.Keys(l.nodes)) {
		all = append(all, directory.Presence{AS: a, Region: l.region})
	}
	return all
}

// TakeTold returns the ASes that have received control packets since the last call.
func (l *Lab) TakeTold() []region.ASN { return l.tally.takeTold() }

// Close stops everything and deletes the keys and the nodes' state.
func (l *Lab) Close() error {
	l.silence()
	return errors.Join(l.stop(), l.shared.close())
}

// silence comes before stop, as goodbyes would only make work for nodes that are about to stop.
func (l *Lab) silence() {
	for _, h := range l.hosts {
		h.conn.Silence(true)
	}
}

func (l *Lab) stop() error {
	var stopping errgroup.Group
	for _, n := range l.Nodes() {
		stopping.Go(n.Close)
	}
	if l.publisher != nil {
		stopping.Go(l.publisher.Close)
	}
	err := stopping.Wait()
	for _, h := range l.hosts {
		err = errors.Join(err, h.close())
	}
	return err
}
