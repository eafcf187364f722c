package kernel

import (
	"context"
	"errors"
	"net/netip"
	"sync"
	"time"

	"github.com/dtia-routing/dtia/internal/health"
	"github.com/dtia-routing/dtia/internal/transport/hostcheck"
	"github.com/dtia-routing/dtia/internal/transport/rtnl"
	"github.com/dtia-routing/dtia/node/internal/fib"
	"github.com/dtia-routing/dtia/region"
)

var errNoCarrier = errors.New("the interface is down or has no carrier")

// linkMonitor watches each link over the interface that it forwards on. Carrier tells of some failures. Hellos
// tell of the rest if the session leaves by that interface; otherwise the gateway is probed there.
// It runs apart from the routes, so that it is never kept waiting.
type linkMonitor struct {
	source     Source
	firstTable uint32
	loop       *fib.Loop

	// These belong to run.
	conn       *rtnl.Conn
	interfaces map[string]fib.Interface
	links      map[Neighbor]*link

	mu        sync.Mutex
	neighbors []Neighbor
	failed    map[region.ASN]error
}

type link struct {
	// session is the far address of the latest session, which may have ended.
	session netip.Addr
	// probe is nil while hellos watch the link.
	probe *probe
}

func newLinkMonitor(config Config, source Source) (*linkMonitor, error) {
	conn, err := rtnl.Open(0)
	if err != nil {
		return nil, err
	}
	m := &linkMonitor{
		source: source, firstTable: config.Table, loop: fib.NewLoop(), conn: conn, neighbors: config.Neighbors,
	}
	if m.interfaces, err = fib.Interfaces(conn); err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	m.failed = map[region.ASN]error{}
	for _, n := range config.Neighbors {
		if !m.interfaces[n.Interface].Carrier {
			m.failed[n.ASN] = errNoCarrier
		}
	}
	return m, nil
}

func (m *linkMonitor) setNeighbors(neighbors []Neighbor) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.neighbors = neighbors
}

func (m *linkMonitor) linkError(a region.ASN) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.failed[a]
}

func (m *linkMonitor) run(ctx context.Context) {
	var tick, retry <-chan time.Time
	for {
		select {
		case <-ctx.Done():
			for _, l := range m.links {
				l.stopProbing()
			}
			return
		case <-retry:
			m.loop.Wake(fib.Links)
		case <-m.loop.Woken():
			if err := m.survey(m.loop.Take()); err != nil {
				m.source.Log.Warn("cannot follow the interfaces, and will try again", "error", err)
				retry = time.After(time.Second)
			}
		case <-tick:
			tick = nil
			_, multiplier := m.source.Hellos()
			for _, l := range m.links {
				if l.probe != nil {
					l.probe.step(m.conn, multiplier)
				}
			}
		}
		// Counting intervals and not time means that a stall of this node fails no link.
		if probing := m.publish(); probing && tick == nil {
			interval, _ := m.source.Hellos()
			tick = time.After(interval)
		}
	}
}

// survey takes up changes to the config, the interfaces, the sessions and the routes that those follow.
func (m *linkMonitor) survey(change fib.Change) error {
	if change&fib.Links != 0 {
		interfaces, err := fib.Interfaces(m.conn)
		if err != nil {
			return err
		}
		m.interfaces = interfaces
	}
	m.mu.Lock()
	neighbors := m.neighbors
	m.mu.Unlock()
	old := m.links
	m.links = make(map[Neighbor]*link, len(neighbors))
	for _, n := range neighbors {
		l := old[n]
		if l == nil {
			l = new(link)
		}
		delete(old, n)
		m.links[n] = l
		if now := m.source.SessionAddress(n.ASN); now.IsValid() && now != l.session {
			l.session = now
		} else if change&fib.Host == 0 || !l.session.IsValid() {
			continue
		}
		m.chooseWatch(n, l)
	}
	for _, l := range old {
		l.stopProbing()
	}
	return nil
}

// chooseWatch starts or stops the probes of a link, by the way that its session takes.
func (m *linkMonitor) chooseWatch(n Neighbor, l *link) {
	via := m.interfaces[n.Interface]
	device, table, err := fib.Lookup(m.conn, l.session)
	// A route of the node's own would move the session to another link after a failure.
	direct := err == nil && device == via.Index && table-m.firstTable >= states
	if zone := l.session.Zone(); zone != "" {
		direct = zone == n.Interface
	}
	if direct || !via.Carrier || l.probe != nil && l.probe.device != via.Index {
		l.stopProbing()
	}
	if !direct && via.Carrier && l.probe == nil {
		l.probe = newProbe(n, via.Index)
	}
}

func (l *link) stopProbing() {
	if l.probe != nil {
		l.probe.close()
		l.probe = nil
	}
}

// publish tells the node of failures and problems, and reports whether any link is probed.
func (m *linkMonitor) publish() (probing bool) {
	failed := map[region.ASN]error{}
	var problems []health.Problem
	for n, l := range m.links {
		probing = probing || l.probe != nil
		if !m.interfaces[n.Interface].Carrier {
			failed[n.ASN] = errNoCarrier
		} else if l.probe != nil {
			problems = append(problems, l.probe.problem())
			if l.probe.failure != nil {
				failed[n.ASN] = l.probe.failure
			}
		}
	}
	m.mu.Lock()
	before := m.failed
	m.failed = failed
	m.mu.Unlock()
	for a, err := range failed {
		if before[a] == nil {
			m.source.LinkFailed(a, err)
		}
	}
	hostcheck.Replace(m.source.Problems, problems, hostcheck.SilentGateway, hostcheck.UnwatchedLink)
	return probing
}
