// Package bgp is a gateway's BGP speaker: external sessions by RFC 4271 with
// neighbours on its own links. Package gateway decides what is announced and accepted.
//
// Each neighbour has its own goroutines and keeps no queue: it sends the
// difference between the Exports that it last sent and the latest. So no
// neighbour can hold up another or the node, or make the node's memory grow.
package bgp

import (
	"context"
	"encoding/binary"
	"fmt"
	"log/slog"
	"maps"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/internal/health"
	"github.com/dtia-routing/dtia/internal/route/gateway"
	"github.com/dtia-routing/dtia/node/internal/bgp/message"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// The kinds of problem that a Speaker raises.
const (
	// ProblemSession is a session that cannot work until a config or the graph changes.
	ProblemSession health.Kind = "bgp-session"
	// ProblemUpdate is a neighbour that has lately sent routes that had to be left out.
	ProblemUpdate health.Kind = "bgp-update"
)

// Inputs is what the node knows. The zero value is a node without a graph.
type Inputs struct {
	Table    *pathset.Table
	Prefixes *prefixmap.Map
	// Drained, if set, reports whether the link to a neighbour is out of service.
	Drained func(region.ASN) bool
}

// Speaker holds the sessions of one node. Its methods are safe for concurrent use.
type Speaker struct {
	host     Host
	log      *slog.Logger
	problems *health.Problems
	changed  signal
	// changePending is set while changedSoon waits to raise changed.
	changePending atomic.Bool
	// interfacesChanged and inputsChanged each wake a goroutine, so that
	// judging a full table again does not delay the news of a lost carrier.
	interfacesChanged, inputsChanged signal

	ctx     context.Context
	cancel  context.CancelCauseFunc
	workers sync.WaitGroup
	peers   atomic.Pointer[peerSet]

	// configuring is held through Configure and Close, and guards the next three.
	configuring  sync.Mutex
	listener     Listener
	listening    string
	stopWatching func()

	mu         sync.Mutex
	config     Config
	defaultID  netip.Addr
	inputs     Inputs
	interfaces []Interface
}

// peerSet is immutable.
type peerSet struct {
	list []*peer // in the config's order
	byAS map[region.ASN][]*peer
	ases []region.ASN // ascending
}

// signal is a channel of capacity 1, on which news is merged.
type signal chan struct{}

func newSignal() signal { return make(signal, 1) }

func (s signal) raise() {
	select {
	case s <- struct{}{}:
	default:
	}
}

// New returns a Speaker without neighbours, which uses nothing of the host yet.
func New(host Host, log *slog.Logger, problems *health.Problems) *Speaker {
	s := &Speaker{
		host: host, log: log, problems: problems,
		changed: newSignal(), interfacesChanged: newSignal(), inputsChanged: newSignal(),
	}
	s.ctx, s.cancel = context.WithCancelCause(context.Background())
	s.peers.Store(new(peerSet))
	s.workers.Go(s.followInterfaces)
	s.workers.Go(s.followInputs)
	return s
}

// Changed has news whenever the state of a session may have changed, and soon after new
// routes or a failed attempt to connect. It is for one reader.
func (s *Speaker) Changed() <-chan struct{} { return s.changed }

// changedSoon raises changed at most ten times a second. It is for news that comes as fast as a neighbour likes.
func (s *Speaker) changedSoon() {
	if !s.changePending.Swap(true) {
		time.AfterFunc(100*time.Millisecond, func() {
			s.changePending.Store(false)
			s.changed.raise()
		})
	}
}

// Configure takes up a completed config. It restarts only the sessions whose
// settings have changed. After an error the old config is still in force.
func (s *Speaker) Configure(c Config) error {
	s.configuring.Lock()
	defer s.configuring.Unlock()
	if err := context.Cause(s.ctx); err != nil {
		return err
	}
	if len(c.Neighbors) > 0 && s.stopWatching == nil {
		stop, err := s.host.Watch(s.interfacesChanged.raise)
		if err != nil {
			return err
		}
		s.stopWatching = stop
		s.readInterfaces()
	}
	if err := s.listen(c); err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.config = c
	s.replacePeers(c.Neighbors)
	s.admit()
	s.inputsChanged.raise()
	s.changed.raise()
	return nil
}

func (s *Speaker) replacePeers(neighbors []Neighbor) {
	old, next := map[netip.Addr]*peer{}, &peerSet{byAS: map[region.ASN][]*peer{}}
	for _, p := range s.peers.Load().list {
		old[p.Address] = p
	}
	for _, n := range neighbors {
		p := old[n.Address]
		delete(old, n.Address)
		if p == nil || p.Neighbor != n {
			p = s.startPeer(n, p)
		}
		next.list, next.byAS[n.ASN] = append(next.list, p), append(next.byAS[n.ASN], p)
	}
	for _, p := range old {
		p.stop(message.Deconfigured.Errorf("the neighbour has left the config"))
	}
	next.ases = slices.Sorted(maps.Keys(next.byAS))
	s.peers.Store(next)
}

// Update takes up what the node knows now. It does not wait for the consequences.
func (s *Speaker) Update(in Inputs) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.inputs = in
	s.admit()
	s.inputsChanged.raise()
}

// followInputs works out what to announce, and has the routes received judged again.
func (s *Speaker) followInputs() {
	exports := map[gateway.Role]*gateway.Exports{
		gateway.Provider: gateway.NewExports(gateway.Provider), gateway.Peer: gateway.NewExports(gateway.Peer),
	}
	for {
		select {
		case <-s.ctx.Done():
			return
		case <-s.inputsChanged:
		}
		s.mu.Lock()
		in, peers := s.inputs, s.peers.Load().list
		s.mu.Unlock()
		if in.Table == nil {
			continue
		}
		g, self, current := in.Table.Graph(), in.Table.Self(), map[gateway.Role]bool{}
		for _, p := range peers {
			role, err := gateway.RoleOf(g, self, p.ASN)
			if err != nil {
				continue
			}
			if !current[role] {
				exports[role], current[role] = exports[role].Next(in.Table, in.Prefixes), true
			}
			p.offer(role, exports[role])
		}
		for _, p := range peers {
			p.rib.SetPolicy(gateway.Policy{Graph: g, Map: in.Prefixes, Self: self, Neighbor: p.ASN})
		}
	}
}

func (s *Speaker) followInterfaces() {
	for {
		select {
		case <-s.ctx.Done():
			return
		case <-s.interfacesChanged:
			s.readInterfaces()
		}
	}
}

func (s *Speaker) readInterfaces() {
	interfaces, err := s.host.Interfaces()
	if err != nil {
		// A list that changes while it is read fails too, so the problem is a passing one.
		s.problems.Raise(health.Problem{Kind: ProblemSession, Text: fmt.Sprintf("cannot list the interfaces: %v", err)})
		time.AfterFunc(100*time.Millisecond, s.interfacesChanged.raise)
		return
	}
	s.problems.Clear(ProblemSession, "")
	s.mu.Lock()
	defer s.mu.Unlock()
	s.interfaces = interfaces
	s.admit()
}

// routerID returns the config's, or else one that is chosen once.
func (s *Speaker) routerID() netip.Addr {
	if s.config.RouterID.IsValid() {
		return s.config.RouterID
	}
	if !s.defaultID.IsValid() {
		s.defaultID = lowestIPv4(s.interfaces)
	}
	if !s.defaultID.IsValid() {
		// RFC 6286 asks only for a number that is unique within the AS.
		s.defaultID, _ = netip.AddrFromSlice(binary.BigEndian.AppendUint32(nil, uint32(s.config.Self)))
	}
	return s.defaultID
}

// Close tells the neighbours that the node is stopping, and waits for the sessions to end.
func (s *Speaker) Close() {
	s.configuring.Lock()
	defer s.configuring.Unlock()
	s.cancel(message.Shutdown.Errorf("the node is stopping"))
	s.closeListener()
	if s.stopWatching != nil {
		s.stopWatching()
		s.stopWatching = nil
	}
	s.workers.Wait()
}
