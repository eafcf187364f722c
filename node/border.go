package node

import (
	"crypto/x509"
	"fmt"
	"maps"
	"slices"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/node/internal/session"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/proto/sessionpb"
	"github.com/dtia-routing/dtia/region"
)

// borderLink is the loop's state for a link to a node of another region. The
// flooding machine never hears of it.
type borderLink struct {
	connection
	peer directory.Presence
	up   bool
}

func (lp *loop) installDirectory(d *graphsync.Document) {
	lp.directory.Store(d)
	self, wanted := lp.here(lp.config.ASN), map[directory.Presence]bool{}
	for _, peer := range d.Directory.Borders(self) {
		if d.Directory.Endpoint(peer) != "" && d.Directory.Endpoint(self) != "" {
			wanted[peer] = true
		}
	}
	lp.borderCount.Store(int64(len(wanted)))
	for peer, b := range lp.borders {
		if !wanted[peer] {
			lp.dropBorder(b, sessionpb.CloseCode_CLOSE_CODE_NOT_NEIGHBOR, "the link is not in the new directory")
			delete(lp.borders, peer)
			if b.stopDialing != nil {
				b.stopDialing()
			}
		}
	}
	for peer := range wanted {
		if lp.borders[peer] == nil {
			b := &borderLink{peer: peer, connection: connection{since: time.Now()}}
			lp.borders[peer] = b
			if self.Compare(peer) < 0 {
				lp.startDialing(&b.connection, peer)
			}
		}
	}
	lp.log.Info("installed a directory", "sequence", d.Version.Sequence, "regions",
		len(d.Directory.Regions), "borders", len(wanted))
}

// foreignCAs returns those that the directory gives for another region.
func (n *Node) foreignCAs(name string) []*x509.Certificate {
	if d := n.directory.Load(); d != nil && d.Directory.Region(name) != nil {
		return d.Directory.Region(name).CAs
	}
	return nil
}

// nodeOf returns the node that a link to an AS would lead to: in this region if the graph has it, and else at its home.
func (n *Node) nodeOf(a region.ASN) directory.Presence {
	if d, table := n.directory.Load(), n.Table(); d != nil && table != nil && !table.Graph().Has(a) {
		if home, ok := d.Directory.Home(a); ok {
			return directory.Presence{AS: a, Region: home}
		}
	}
	return n.here(a)
}

func (lp *loop) borderRefusal(peer directory.Presence) *session.End {
	if b := lp.borders[peer]; b != nil {
		return lp.holdingOff(&b.connection, peer.AS)
	}
	return &session.End{
		Code:   sessionpb.CloseCode_CLOSE_CODE_NOT_NEIGHBOR,
		Reason: fmt.Sprintf("the directory of %v has no border link to %v", lp.here(lp.config.ASN), peer),
	}
}

func (lp *loop) borderEstablished(b *borderLink, s *session.Session) {
	lp.adopt(&b.connection, s)
	lp.borderDown(b)
	lp.exchange.SessionUp(b.peer)
}

func (lp *loop) borderEnded(b *borderLink, s *session.Session, end session.End) {
	switch {
	case b == nil || b.session != s:
	case s == nil:
		lp.attemptFailed(&b.connection, b.peer, end)
	default:
		b.session = nil
		lp.dropBorder(b, end.Code, end.Reason)
	}
}

func (lp *loop) dropBorder(b *borderLink, code sessionpb.CloseCode, reason string) {
	if b.up && !orderly(code) || code == sessionpb.CloseCode_CLOSE_CODE_PROTOCOL {
		b.hold.flap(time.Now(), lp.timers())
	}
	lp.closeSession(&b.connection, code, reason)
	lp.borderDown(b)
}

// borderDown empties the link's sets.
func (lp *loop) borderDown(b *borderLink) {
	lp.live.Delete(b.peer)
	lp.exchange.SessionDown(b.peer)
	if b.up {
		b.up, b.since = false, time.Now()
		b.flaps++
		lp.counters.flaps++
		lp.events.Emit(lp.linkEvent(adminpb.EventKind_EVENT_KIND_LINK_DOWN, b.peer, "is down: "+b.reason))
	}
}

func (lp *loop) borderInfo() []*adminpb.Neighbor {
	var neighbors []*adminpb.Neighbor
	for _, peer := range slices.SortedFunc(maps.Keys(lp.borders), directory.Presence.Compare) {
		b := lp.borders[peer]
		neighbor := &adminpb.Neighbor{
			Asn: uint32(peer.AS), Region: peer.Region, Relationship: region.P2P.String(), Endpoint: lp.endpoint(peer),
			State: lp.downState(&b.connection, peer.AS), Since: timestamppb.New(b.since),
			Reason: b.reason, Flaps: b.flaps, Session: b.info(), FaultInjected: lp.faulty(peer),
		}
		if peer.AS == lp.config.ASN {
			neighbor.Relationship = region.P2PAtt.String()
		}
		if b.up {
			neighbor.State = adminpb.LinkState_LINK_STATE_UP
		}
		neighbors = append(neighbors, neighbor)
	}
	return neighbors
}
