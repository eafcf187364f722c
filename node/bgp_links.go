package node

import (
	"cmp"
	"fmt"
	"time"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/node/internal/bgp"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// bgpState is the loop's part of a gateway.
type bgpState struct {
	links  map[region.ASN]*bgpLink
	inputs speakerInputs // the last that the speaker was given
}

type speakerInputs struct {
	table    *pathset.Table
	prefixes *prefixmap.Map
	drain    *drainState
}

// bgpLink is the link to an AS of [[bgp.neighbor]]. It is up while any session with that AS is established.
type bgpLink struct {
	state     flood.LinkState
	since     time.Time
	flaps     uint32
	graceEnds time.Time
	// best is the session that is furthest along, which speaks for the link.
	best bgp.Status
}

// followBGP takes in the states of the sessions.
func (lp *loop) followBGP() {
	if lp.gateway == nil {
		return
	}
	sessions, best := lp.bgpSessions(), map[region.ASN]bgp.Status{}
	for _, s := range sessions {
		if other, ok := best[s.ASN]; !ok || s.State > other.State {
			best[s.ASN] = s
		}
	}
	old := lp.bgp.links
	lp.bgp.links = map[region.ASN]*bgpLink{}
	for peer, s := range best {
		l := old[peer]
		delete(old, peer)
		if l == nil {
			n, grace := lp.Node, time.Duration(lp.timers().Grace)
			l = &bgpLink{state: flood.Starting, since: time.Now(), graceEnds: time.Now().Add(grace)}
			time.AfterFunc(grace, func() { n.post((*loop).followBGP) })
		}
		l.best, lp.bgp.links[peer] = s, l
		lp.noteBGPLink(peer, l)
	}
	for peer := range old {
		if lp.machine != nil {
			lp.machine.SetPassiveLink(peer, flood.Up)
		}
	}
	lp.setArrivals(sessions)
}

// noteBGPLink works out a link's state, and tells of a change.
func (lp *loop) noteBGPLink(peer region.ASN, l *bgpLink) {
	state := flood.Down
	switch {
	case l.best.State == bgp.Established:
		state = flood.Up
	case l.state == flood.Starting && time.Now().Before(l.graceEnds) && l.best.State != bgp.Drained:
		state = flood.Starting
	}
	if state == l.state {
		return
	}
	if l.state == flood.Up {
		l.flaps++
		lp.counters.flaps++
	}
	l.state, l.since = state, time.Now()
	switch {
	case lp.links[peer] != nil: // The link carries DTIA, and has its own events.
	case state == flood.Up:
		lp.events.Emit(lp.linkEvent(adminpb.EventKind_EVENT_KIND_LINK_UP, lp.here(peer), "is up, by BGP"))
	default:
		text := fmt.Sprintf("is down: %s", cmp.Or(l.best.Reason, "no BGP session within the grace time"))
		lp.events.Emit(lp.linkEvent(adminpb.EventKind_EVENT_KIND_LINK_DOWN, lp.here(peer), text))
	}
}

// floodBGPLinks gives the machine the state of each link, which a new graph may have made passive only now.
func (lp *loop) floodBGPLinks() {
	for peer, l := range lp.bgp.links {
		lp.machine.SetPassiveLink(peer, l.state)
	}
}

func (l *bgpLink) linkState() adminpb.LinkState {
	switch {
	case l.state == flood.Up:
		return adminpb.LinkState_LINK_STATE_UP
	case l.state == flood.Starting:
		return adminpb.LinkState_LINK_STATE_STARTING
	case l.best.State == bgp.Drained:
		return adminpb.LinkState_LINK_STATE_DRAINED
	case l.best.State == bgp.HeldDown:
		return adminpb.LinkState_LINK_STATE_HELD_DOWN
	}
	return adminpb.LinkState_LINK_STATE_DOWN
}
