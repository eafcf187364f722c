package bgp

import (
	"net/netip"
	"time"

	"github.com/dtia-routing/dtia/internal/route/gateway"
	"github.com/dtia-routing/dtia/node/internal/bgp/message"
	"github.com/dtia-routing/dtia/region"
)

// State is where a session stands.
type State uint8

// The states.
const (
	// Idle is a session that something rules out, such as the graph or a lost carrier.
	Idle State = iota
	Drained
	HeldDown
	Connecting
	Established
)

// String returns the state's name in lower case.
func (s State) String() string {
	return [...]string{"idle", "drained", "held-down", "connecting", "established"}[s]
}

// sessionStatus is the part of a Status that a peer's goroutines write.
type sessionStatus struct {
	State State
	// Since is when the session last came up or went down, or else when it was configured.
	Since time.Time
	// Reason says why the session is not established, if that is known.
	Reason string
	// explained says that the Reason is a Notification.
	explained bool
	Flaps     uint32
	// These are set while the session is established.
	RouterID netip.Addr
	HoldTime time.Duration
	Families message.Families
	// Advertised counts the prefixes of sent that are of those families.
	Advertised int
	sent       *gateway.Exports
}

// Status describes one configured neighbour.
type Status struct {
	sessionStatus
	ASN     region.ASN
	Address netip.Addr
	// Interface leads to the neighbour. It is "" if none does.
	Interface string
	// Role is the neighbour's, if HasRole says that the graph gives it one.
	Role                           gateway.Role
	HasRole                        bool
	Accepted, Refused, MaxPrefixes int
	// UpdatesSent leaves out the End-of-RIB markers.
	UpdatesSent, UpdatesReceived, UpdatesMalformed uint64

	rib *gateway.RIB
}

// Sessions returns the status of each neighbour, in the config's order.
func (s *Speaker) Sessions() []Status {
	var list []Status
	for _, p := range s.peers.Load().list {
		p.mu.Lock()
		status, t := p.status, p.terms
		p.mu.Unlock()
		accepted, refused := p.rib.Count()
		list = append(list, Status{
			sessionStatus: status, ASN: p.ASN, Address: p.Address, Interface: t.device,
			Role: t.role, HasRole: t.hasRole, Accepted: accepted, Refused: refused, MaxPrefixes: p.MaxPrefixes,
			UpdatesSent: p.updatesSent.Load(), UpdatesReceived: p.updatesReceived.Load(),
			UpdatesMalformed: p.updatesMalformed.Load(), rib: p.rib,
		})
	}
	return list
}

// Received lists the neighbour's routes as they are now. See gateway.RIB.List.
func (s Status) Received(f gateway.Filter, limit int) ([]gateway.Judged, int) {
	return s.rib.List(f, limit)
}

// Announced lists the first routes that a filter selects of those that the neighbour was sent, and counts them all.
func (s Status) Announced(f gateway.Filter, limit int) (routes []gateway.Announcement, total int) {
	for _, a := range s.sent.All() {
		if s.Families[message.FamilyOf(a.Prefix.Addr())] && f.Selects(a.Prefix, a.Origin()) {
			total++
			if total <= limit {
				routes = append(routes, a)
			}
		}
	}
	return routes, total
}
