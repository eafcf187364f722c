package node

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/health"
	"github.com/dtia-routing/dtia/node/internal/session"
	"github.com/dtia-routing/dtia/proto/sessionpb"
)

// duplicateNotice is how long two nodes with one key stand as a problem after the last sign of them.
const duplicateNotice = time.Minute

// process is one run of a neighbour's node.
type process struct {
	bootID  uint64
	address netip.AddrPort
}

func processOf(s *session.Session) process { return process{s.Info().BootID, s.Remote()} }

// contenders tells a neighbour that has restarted or moved from two nodes that
// share a key. A process that has been followed by another is never heard again,
// so there are two if the older one is.
type contenders struct {
	// holder had the last session, and former had the link before it.
	holder, former process
	// hellosAtRefusal is how many the present session had received when another was first turned away, or 0.
	hellosAtRefusal uint64
}

// arbitrate decides whether a new session may take a link, and returns the refusal if not.
//
// A second process at another address waits until the present session has ended,
// which after a restart takes the detection time at most. It need not wait if it
// calls from the link's endpoint.
func (lp *loop) arbitrate(c *connection, peer directory.Presence, s *session.Session) *session.End {
	k, caller := &c.contenders, processOf(s)
	endpoint, _ := netip.ParseAddrPort(lp.endpoint(peer)) // A name matches no address.
	if c.session == nil || caller.bootID == k.holder.bootID || caller.address == c.session.Remote() ||
		caller.address == endpoint {
		if caller.bootID != k.holder.bootID {
			if caller == k.former {
				lp.noteDuplicate(peer, k.holder, caller)
			}
			k.former = k.holder
		}
		k.holder, k.hellosAtRefusal = caller, 0
		return nil
	}
	hellos := c.session.Info().Hellos
	if k.hellosAtRefusal == 0 {
		k.hellosAtRefusal = hellos
	}
	// One hello may have been on its way when its sender died.
	if caller != k.former && hellos < k.hellosAtRefusal+2 {
		return &session.End{
			Code:   sessionpb.CloseCode_CLOSE_CODE_HELD_DOWN,
			Reason: fmt.Sprintf("%v still has a session from %v", peer.AS, k.holder.address),
		}
	}
	reason := lp.noteDuplicate(peer, k.holder, caller)
	return &session.End{Code: sessionpb.CloseCode_CLOSE_CODE_DUPLICATE, Reason: reason}
}

func (lp *loop) noteDuplicate(peer directory.Presence, a, b process) string {
	if b.address.Compare(a.address) < 0 {
		a, b = b, a
	}
	text := fmt.Sprintf("two nodes run with the key of %v, at %v and at %v; stop one of them",
		peer.AS, a.address, b.address)
	lp.problems.Raise(health.Problem{Kind: problemDuplicate, Subject: peer.String(), Text: text, For: duplicateNotice})
	return text
}

// noteOwnDuplicate takes in a neighbour's word that it has turned this node away for another with its key.
func (lp *loop) noteOwnDuplicate(peer directory.Presence, end session.End) {
	if end.Remote && end.Code == sessionpb.CloseCode_CLOSE_CODE_DUPLICATE {
		lp.problems.Raise(health.Problem{
			Kind: problemDuplicate, Subject: "self, at " + peer.String(), Fault: true, For: duplicateNotice,
			Text: fmt.Sprintf("the session with %v was %s", peer.AS, end.Reason),
		})
	}
}
