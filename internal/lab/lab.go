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
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/dtia-routing/dtia/graphdist"
	"github.com/dtia-routing/dtia/internal/graphsync"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/internal/publisher"
	"github.com/dtia-routing/dtia/internal/quicnet"
	"github.com/dtia-routing/dtia/node"
	"github.com/dtia-routing/dtia/proto/adminpb"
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
	// OnEvent is as in node.Config, for all nodes.
	OnEvent func(*adminpb.Event)
}

// Lab is a running region. Node and Nodes are safe for concurrent use; other calls must not overlap.
type Lab struct {
	options   Options
	timers    node.Timers
	dir       string
	authority *pki.Authority
	publisher *publisher.Publisher
	published region.Version

	distributorHost *host
	distributor     *graphdist.Distributor
	hosts           map[region.ASN]*host
	settler         Settler
	tally           tally

	mu    sync.Mutex
	nodes map[region.ASN]*node.Node // nil for one that has crashed
}

// Start makes keys in a temporary folder, publishes g as version 1 and starts
// the nodes. It does not wait for their sessions.
func Start(ctx context.Context, g *region.Graph, options Options) (*Lab, error) {
	if _, err := g.Hierarchy(); err != nil {
		return nil, err
	}
	timers, err := Timers(g, options.Hello)
	if err != nil {
		return nil, err
	}
	options.Logger = cmp.Or(options.Logger, slog.New(slog.DiscardHandler))
	l := &Lab{options: options, timers: timers, hosts: map[region.ASN]*host{}, nodes: map[region.ASN]*node.Node{}}
	if l.dir, err = os.MkdirTemp("", "dtia-lab-"); err != nil {
		return nil, err
	}
	if err := l.start(ctx, g); err != nil {
		return nil, errors.Join(err, l.Close())
	}
	return l, nil
}

func (l *Lab) start(ctx context.Context, g *region.Graph) (err error) {
	if err = l.keys().Init(cmp.Or(g.Header().Region, "lab")); err != nil {
		return err
	}
	if l.authority, err = l.keys().Authority(); err != nil {
		return err
	}
	if l.distributorHost, err = l.newHost(); err != nil {
		return err
	}
	if err = l.startDistributor(); err != nil {
		return err
	}
	operator, err := l.newHost()
	if err != nil {
		return err
	}
	if l.publisher, err = publisher.New(string(l.keys()), l.distributors(), operator.conn); err != nil {
		return errors.Join(err, operator.close())
	}
	if err = l.Publish(ctx, g); err != nil {
		return err
	}
	return l.startAll(ctx, activeASes(g))
}

// startAll brings the nodes up a few at a time, each with its sessions, since a
// thousand handshakes at once would time out and start again without end. The
// higher AS of a link goes first, so that it answers when the lower one dials,
// and no link runs out of grace time meanwhile.
func (l *Lab) startAll(ctx context.Context, ases []region.ASN) error {
	patient := l.timers
	patient.Grace = node.Duration(time.Hour)
	starting, ctx := errgroup.WithContext(ctx)
	starting.SetLimit(8)
	for _, a := range slices.Backward(ases) {
		starting.Go(func() error {
			if err := cmp.Or(ctx.Err(), l.startNode(a, patient)); err != nil {
				return err
			}
			return l.awaitDialed(ctx, a)
		})
	}
	if err := starting.Wait(); err != nil {
		return err
	}
	for a, n := range l.Nodes() {
		if err := n.Reload(l.nodeConfig(a, l.timers)); err != nil {
			return err
		}
	}
	return nil
}

// awaitDialed waits until a node has its graph, and the links that it dials are up.
func (l *Lab) awaitDialed(ctx context.Context, a region.ASN) error {
	n, err := l.Node(a)
	for deadline := time.Now().Add(SettleLimit(l.timers)); err == nil; err = quicnet.Sleep(ctx, 5*time.Millisecond) {
		res, err := n.Admin().Neighbors(ctx, &adminpb.NeighborsRequest{})
		if err != nil || res.GetGraph() != nil && !slices.ContainsFunc(res.GetNeighbors(), func(n *adminpb.Neighbor) bool {
			return n.GetAsn() > uint32(a) && n.GetState() == adminpb.LinkState_LINK_STATE_STARTING
		}) {
			return err
		}
		if time.Now().After(deadline) {
			return fmt.Errorf("%v did not come up within %v; the machine may be too busy for this lab", a, SettleLimit(l.timers))
		}
	}
	return err
}

func (l *Lab) keys() pki.Dir { return pki.Dir(filepath.Join(l.dir, "keys")) }

func (l *Lab) stateDir(a region.ASN) string { return filepath.Join(l.dir, a.String()) }

func (l *Lab) distributors() []string { return []string{l.distributorHost.addr().String()} }

// host returns an AS's host, making it if need be.
func (l *Lab) host(a region.ASN) (*host, error) {
	if l.hosts[a] == nil {
		h, err := l.newHost()
		if err != nil {
			return nil, err
		}
		l.hosts[a] = h
	}
	return l.hosts[a], nil
}

func (l *Lab) startDistributor() (err error) {
	if err = l.distributorHost.revive(); err == nil {
		l.distributor, err = graphdist.Start(graphdist.Config{
			Keys: []string{string(l.keys())}, StateDir: filepath.Join(l.dir, "distributor"),
			Conn: l.distributorHost.conn, Logger: l.options.Logger,
		})
	}
	return err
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

// startNode starts the node of an AS that has a host.
func (l *Lab) startNode(a region.ASN, timers node.Timers) error {
	if err := errors.Join(l.authority.Ensure(pki.Node, a), l.hosts[a].revive()); err != nil {
		return err
	}
	n, err := node.Start(l.nodeConfig(a, timers))
	if err == nil {
		l.setNode(a, n)
	}
	return err
}

func (l *Lab) nodeConfig(a region.ASN, timers node.Timers) node.Config {
	return node.Config{
		ASN: a, Keys: string(l.keys()), StateDir: l.stateDir(a), Distributors: l.distributors(),
		Timers: timers, Conn: l.hosts[a].conn, Logger: l.options.Logger,
		OnEvent: func(e *adminpb.Event) {
			if l.tally.note(e); l.options.OnEvent != nil {
				l.options.OnEvent(e)
			}
		},
	}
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

// Close stops everything and deletes the keys and the nodes' state.
func (l *Lab) Close() error {
	// Goodbyes would only make work for the nodes that are about to stop.
	for _, h := range l.hosts {
		h.conn.Silence(true)
	}
	var stopping errgroup.Group
	for _, n := range l.Nodes() {
		stopping.Go(n.Close)
	}
	if l.distributor != nil {
		stopping.Go(l.distributor.Close)
	}
	if l.publisher != nil {
		stopping.Go(l.publisher.Close)
	}
	err := stopping.Wait()
	for _, h := range l.hosts {
		err = errors.Join(err, h.close())
	}
	if l.distributorHost != nil {
		err = errors.Join(err, l.distributorHost.close())
	}
	return errors.Join(err, os.RemoveAll(l.dir))
}
