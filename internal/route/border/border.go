// Package border is the exchange between the nodes that one AS has in several
// regions. Each tells the others which home members of its own region it reaches.
// It is a state machine with no socket, clock or goroutine, which the node and the
// simulator both drive.
//
// The invariant: once a peer has applied all that Flush returned for its present
// session, it holds exactly the members that this node's table reaches. They come
// from that table alone, so nothing learned over one border goes over another.
package border

import (
	"errors"
	"slices"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/proto/sessionpb"
	"github.com/dtia-routing/dtia/region"
)

// Machine is one node's side of all its border links. The caller owes it each
// session's frames in order, and a Flush after each batch of calls.
type Machine struct {
	self     directory.Presence
	sessions []*session // in the order of their start

	// offered is what table reaches of members. The three are as at the last Flush that had someone to tell.
	offered Sets
	table   *pathset.Table
	members []region.ASN
}

type session struct {
	peer          directory.Presence
	needsFullSync bool
	received      Sets
}

// Message is a frame to send. Several may share one Reach, which nobody may change.
type Message struct {
	To    directory.Presence
	Reach *sessionpb.Reach
}

// New returns the machine of a node that has no session.
func New(self directory.Presence) *Machine { return &Machine{self: self} }

// SessionUp starts a session, in place of any older one. The sets of both ends start empty.
func (m *Machine) SessionUp(peer directory.Presence) {
	m.SessionDown(peer)
	m.sessions = append(m.sessions, &session{peer: peer, needsFullSync: true})
}

// SessionDown forgets what a peer has sent.
func (m *Machine) SessionDown(peer directory.Presence) {
	m.sessions = slices.DeleteFunc(m.sessions, func(s *session) bool { return s.peer == peer })
}

func (m *Machine) session(peer directory.Presence) *session {
	for _, s := range m.sessions {
		if s.peer == peer {
			return s
		}
	}
	return nil
}

// Receive applies a peer's frame. After an error the caller must end the session.
func (m *Machine) Receive(peer directory.Presence, change *sessionpb.Reach) error {
	s := m.session(peer)
	if s == nil {
		return errors.New("it sent sets outside a session")
	}
	next := s.received.after(change)
	if len(next.up)+len(next.across) > 2*region.MaxASes {
		return errors.New("its sets hold more ASes than any region")
	}
	s.received = next
	return nil
}

// Sets returns what a peer reaches. Without a session that is nothing.
func (m *Machine) Sets(peer directory.Presence) Sets {
	if s := m.session(peer); s != nil {
		return s.received
	}
	return Sets{}
}

// shared reports whether a session joins two nodes of one AS. A peering carries only its first, empty frame.
func (m *Machine) shared(s *session) bool { return s.peer.AS == m.self.AS }

// Flush returns what the peers must be told, given the node's directory and table. Either may be nil.
func (m *Machine) Flush(d *directory.Directory, table *pathset.Table) []Message {
	var change *sessionpb.Reach
	if slices.ContainsFunc(m.sessions, m.shared) {
		var members []region.ASN
		if d != nil && d.Region(m.self.Region) != nil {
			members = d.Region(m.self.Region).Members
		}
		change = m.update(members, table)
	}
	var messages []Message
	for _, s := range m.sessions {
		switch {
		case s.needsFullSync && m.shared(s):
			messages = append(messages, Message{s.peer, m.offered.since(Sets{})})
		case s.needsFullSync:
			messages = append(messages, Message{s.peer, new(sessionpb.Reach)})
		case m.shared(s) && !isEmpty(change):
			messages = append(messages, Message{s.peer, change})
		}
		s.needsFullSync = false
	}
	return messages
}

// update brings offered up to date, and returns the change. Only other members or another graph cost a full scan.
func (m *Machine) update(members []region.ASN, table *pathset.Table) *sessionpb.Reach {
	var change *sessionpb.Reach
	switch {
	case !slices.Equal(members, m.members):
		change = Sets{}.after(difference(nil, table, members)).since(m.offered)
	case table != m.table:
		change = difference(m.table, table, members)
	}
	m.offered, m.table, m.members = m.offered.after(change), table, members
	return change
}

func difference(old, now *pathset.Table, members []region.ASN) *sessionpb.Reach {
	among := func(asns []region.ASN) (kept []uint32) {
		for _, a := range asns {
			if _, ok := slices.BinarySearch(members, a); ok {
				kept = append(kept, uint32(a))
			}
		}
		return kept
	}
	upLost, upGained := pathset.ReachChanges(old, now, pathset.Query{Arrival: pathset.Up})
	acrossLost, acrossGained := pathset.ReachChanges(old, now, pathset.Query{Arrival: pathset.Across})
	return &sessionpb.Reach{
		UpAdded: among(upGained), UpRemoved: among(upLost),
		AcrossAdded: among(acrossGained), AcrossRemoved: among(acrossLost),
	}
}
