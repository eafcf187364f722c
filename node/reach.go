package node

import (
	"time"

	"github.com/dtia-routing/dtia/node/internal/session"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/proto/sessionpb"
)

// flushBorders sends what the border exchange has to say.
func (lp *loop) flushBorders() {
	d := lp.directory.Load()
	if d == nil {
		return
	}
	for _, m := range lp.exchange.Flush(d.Directory, lp.Table()) {
		b := lp.borders[m.To]
		b.framesSent++
		if !b.session.Send(session.EncodeReach(m.Reach)) {
			lp.dropBorder(b, sessionpb.CloseCode_CLOSE_CODE_STUCK, "too many frames are waiting to be read")
		}
	}
}

// receiveReach applies a frame, unless its session has been ended or replaced since. The first brings the link up.
func (lp *loop) receiveReach(b *borderLink, s *session.Session, change *sessionpb.Reach) {
	if b == nil || b.session != s {
		return
	}
	if err := lp.exchange.Receive(b.peer, change); err != nil {
		lp.dropBorder(b, sessionpb.CloseCode_CLOSE_CODE_PROTOCOL, err.Error())
		return
	}
	b.framesApplied++
	lp.live.Store(b.peer, &liveLink{session: s, sets: lp.exchange.Sets(b.peer)})
	if !b.up {
		b.up, b.since, b.reason = true, time.Now(), ""
		lp.events.Emit(lp.linkEvent(adminpb.EventKind_EVENT_KIND_LINK_UP, b.peer, "is up"))
	}
}
