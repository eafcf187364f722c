// Package flood decides who is told of a failure. A Machine is one AS's part of
// the protocol, as a state machine with no socket, clock or goroutine: the caller
// feeds it events, calls Flush, and sends the frames that come out. The live node
// and the simulator drive the same code.
//
// After each Flush, what a neighbour has been sent adds up to the present report
// for its Direction, or over a lateral link to every record held. Reports travel
// only against the direction of valid paths, which has no cycle outside clusters,
// so none can keep itself alive and flooding ends.
package flood

import (
	"errors"
	"fmt"

	"github.com/dtia-routing/dtia/internal/graph/linkset"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// MaxReport is the most links that a neighbour's report may hold.
const MaxReport = 1 << 16

// ErrProtocol marks a frame that breaks the protocol or a limit.
var ErrProtocol = errors.New("protocol violation")

// LinkState is what an AS thinks of one of its own links.
type LinkState uint8

// The states of a link.
const (
	// Up is a link whose session has brought a whole report, or one to a passive AS.
	Up LinkState = iota
	// Starting is a link in its grace time: not used, but not announced down.
	Starting
	// Down is a failed link.
	Down
)

// String returns the state's name in lower case.
func (s LinkState) String() string {
	return [...]string{"up", "starting", "down", "invalid"}[min(s, Down+1)]
}

// neighbor is the state of one link. Its zero value is a link that is up, with a session.
type neighbor struct {
	link      LinkState
	noSession bool
	// needsFullSync says that it must get the whole report, or every record, in a frame marked Whole.
	needsFullSync bool
	// askedForRecords says that it must get every record again.
	askedForRecords bool
}

func (n neighbor) idle() bool { return n == neighbor{} }

// Machine is not safe for concurrent use.
//
// An AS is passive if the graph gives endpoints but none for it. In a graph with
// no endpoints at all, every AS is active. If a graph lacks the machine's own
// AS, the machine has no neighbours until a later one brings it back.
type Machine struct {
	self region.ASN
	g    *region.Graph
	// neighbors holds only the links that are not idle, so that the cost of an
	// event does not grow with the AS's degree.
	neighbors map[region.ASN]neighbor
	// received holds the neighbours' reports that are not empty.
	received map[pathset.Exit][]region.Link
	cluster  cluster
	// reports holds what was last announced for each Direction, and stale says
	// that an event may have changed them. reporter is nil until one does.
	reports  [4]linkset.Set
	stale    bool
	reporter *pathset.Reporter
}

// New returns the machine of an AS that has just started: no link has a
// session, and each is in its grace time. It fails if the graph has a provider cycle.
func New(g *region.Graph, self region.ASN) (*Machine, error) {
	m, err := NewEstablished(g, self)
	if err != nil {
		return nil, err
	}
	for n := range m.activeNeighbors(g) {
		m.neighbors[n] = neighbor{link: Starting, noSession: true}
	}
	return m, nil
}

// NewEstablished returns the machine of an AS in a region at rest: every
// session is up and every report is empty. It takes constant time.
func NewEstablished(g *region.Graph, self region.ASN) (*Machine, error) {
	if _, err := g.Hierarchy(); err != nil {
		return nil, err
	}
	return &Machine{self: self, g: g, neighbors: map[region.ASN]neighbor{}}, nil
}

// Graph returns the graph in use.
func (m *Machine) Graph() *region.Graph { return m.g }

// Link returns the state of the link to a neighbour.
func (m *Machine) Link(n region.ASN) LinkState { return m.neighbors[n].link }

// SessionUp starts a session with a neighbour, ending any earlier one. The link
// counts as up once the neighbour's whole report has come.
func (m *Machine) SessionUp(n region.ASN) {
	link := m.neighbors[n].link
	if link == Up {
		link = Down
	}
	m.reset(n, neighbor{link: link, needsFullSync: true})
}

// SessionDown marks the link to a neighbour as failed and forgets its report.
// The caller also calls it when a link's grace time ends while it is Starting.
func (m *Machine) SessionDown(n region.ASN) {
	m.reset(n, neighbor{link: Down, noSession: true})
}

// SessionInterrupted is SessionDown for a session whose end says nothing against the link:
// this AS stalled, or the neighbour has a graph without it. The link is Starting
// again, and the caller owes it a grace time.
func (m *Machine) SessionInterrupted(n region.ASN) {
	m.reset(n, neighbor{link: max(m.neighbors[n].link, Starting), noSession: true})
}

// reset forgets all about a link's session.
func (m *Machine) reset(a region.ASN, n neighbor) {
	if _, ok := m.sessionRel(a); ok {
		m.set(a, n)
		m.storeReport(a, nil)
		delete(m.cluster.early, a)
	}
}

// Receive applies a frame from the current session with a neighbour. After an
// error, which wraps ErrProtocol, the caller must end that session.
func (m *Machine) Receive(from region.ASN, f *Frame) error {
	rel, ok := m.sessionRel(from)
	n, report := m.neighbors[from], m.received[pathset.Exit{From: m.self, To: from}]
	switch {
	case !ok || n.noSession:
		return fmt.Errorf("%w: a frame from %v, which has no session", ErrProtocol, from)
	case n.link != Up && !f.Whole:
		return fmt.Errorf("%w: %v began its session without a whole report", ErrProtocol, from)
	case f.Whole:
		n.askedForRecords = n.askedForRecords || n.link == Up && rel.Lateral() && f.Packets() == 0
		n.link, report = Up, nil
	}
	report = linkset.Union(linkset.Without(report, linkset.Of(f.LinkUp)), linkset.Of(f.LinkDown))
	if len(report) > MaxReport {
		return fmt.Errorf("%w: the report of %v holds more than %d links", ErrProtocol, from, MaxReport)
	}
	if rel.Lateral() {
		for _, r := range f.Records {
			if err := m.learn(r.normal(), from); err != nil {
				return fmt.Errorf("%w: records from %v: %w", ErrProtocol, from, err)
			}
		}
	} else if len(f.Records) > 0 {
		m.cluster.keepEarly(f.Records, from)
	}
	m.set(from, n)
	m.storeReport(from, report)
	return nil
}

func (m *Machine) set(a region.ASN, n neighbor) {
	if m.neighbors[a].link != n.link {
		m.stale, m.cluster.reached = true, nil
	}
	if n.idle() {
		delete(m.neighbors, a)
	} else {
		m.neighbors[a] = n
	}
}

// storeReport stores a neighbour's report.
func (m *Machine) storeReport(from region.ASN, report linkset.Set) {
	exit := pathset.Exit{From: m.self, To: from}
	if linkset.Equal(m.received[exit], report) {
		return
	}
	m.stale = true
	switch {
	case len(report) == 0:
		delete(m.received, exit)
	case m.received == nil:
		m.received = map[pathset.Exit][]region.Link{exit: report}
	default:
		m.received[exit] = report
	}
}
