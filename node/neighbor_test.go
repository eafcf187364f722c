package node

import (
	"fmt"
	"net"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/node/internal/session"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/proto/sessionpb"
	"github.com/dtia-routing/dtia/region"
)

// In twoProviders the test plays AS1 and AS2, the providers of the real AS9. Both reach AS4.
const twoProviders = "1|9|-1 2|9|-1 3|1|-1 3|2|-1 3|4|-1"

func (r *rig) awaitHops(n *Node, to region.ASN, want ...region.ASN) {
	r.t.Helper()
	r.await(fmt.Sprintf("first hops %v to %v", want, to), func() bool {
		return slices.Equal(n.Table().FirstHops(to, pathset.Query{}), want)
	})
}

func TestMisbehavingNeighborLosesOnlyItsOwnSession(t *testing.T) {
	for reason, frame := range map[string]session.Encoded{
		"bad frame":             session.Encoded("\x03\xff\xff\xff"),
		"where the limit is":    session.Encoded("\xff\xff\xff\xff\x7f"),
		"more than 65536 links": linksDown(manyLinks(flood.MaxReport + 1)...),
		"only they do":          session.EncodeReach(&sessionpb.Reach{UpAdded: []uint32{4}}),
	} {
		synctest.Test(t, func(t *testing.T) {
			r := newRig(t, twoProviders)
			n := r.start(r.config(9))
			bad := r.play(1, n)
			r.play(2, n)
			r.awaitHops(n, 4, 1, 2)
			bad.Send(frame)
			end := <-bad.ended
			if end.Code != sessionpb.CloseCode_CLOSE_CODE_PROTOCOL || !strings.Contains(end.Reason, reason) {
				t.Errorf("the session ended with %+v, want %q", end, reason)
			}
			r.awaitHops(n, 4, 2)
		})
	}
}

func TestLieAboutAFarLinkCostsTheLiarItsRoute(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, twoProviders)
		n := r.start(r.config(9))
		r.play(2, n)
		r.play(1, n).Send(linksDown(region.Link{A: 3, B: 4}))
		r.awaitHops(n, 3, 1, 2)
		r.awaitHops(n, 4, 2)
	})
}

func TestFrameFromAnOldSessionIsIgnored(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, twoProviders)
		n := r.start(r.config(9))
		transport := r.transport(1)
		first := r.dial(transport, r.identity(1), n.Addr(), func(*flood.Frame) {})
		r.awaitHops(n, 4, 1)
		old := n.liveLink(n.here(1)).session
		r.dial(transport, r.identity(1), n.Addr(), func(*flood.Frame) {})
		if end := <-first.ended; end.Code != sessionpb.CloseCode_CLOSE_CODE_REPLACED {
			t.Errorf("the first session ended with %+v", end)
		}
		r.awaitHops(n, 4, 1)
		// As if its reader had been held up with a frame in hand.
		n.post(func(lp *loop) { lp.receive(1, old, &flood.Frame{LinkDown: []region.Link{{A: 3, B: 4}}}) })
		n.post(func(lp *loop) { lp.ended(n.here(1), old, session.End{}) })
		synctest.Wait()
		if hops := n.Table().FirstHops(4, pathset.Query{}); !slices.Equal(hops, []region.ASN{1}) {
			t.Errorf("first hops %v", hops)
		}
	})
}

func TestHubOutlastsANeighborThatNeverReads(t *testing.T) {
	customers := 1000
	if testing.Short() {
		customers = 50
	}
	links := "5000|4000|-1"
	for a := 1; a <= customers; a++ {
		links += fmt.Sprintf(" 5000|%d|-1", a)
	}
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, links)
		hub := r.start(r.config(5000))
		leaving := r.play(4000, hub)
		deaf := r.dial(r.transport(1), r.identity(1), hub.Addr(), func(*flood.Frame) { <-t.Context().Done() })
		var told atomic.Int64
		for a := region.ASN(2); int(a) <= customers; a++ {
			r.dial(r.transport(a), r.identity(a), hub.Addr(), func(f *flood.Frame) {
				if slices.Contains(f.LinkDown, region.Link{A: 4000, B: 5000}) {
					told.Add(1)
				}
			})
		}
		leaving.Close(sessionpb.CloseCode_CLOSE_CODE_SHUTDOWN, "")
		r.await("all the others to be told", func() bool { return told.Load() == int64(customers-1) })
		r.awaitEvent("link to AS1 is down: hellos pass but control packets are not being read")
		status, err := hub.Admin().Status(t.Context(), &adminpb.StatusRequest{})
		if err != nil || int(status.GetLinksUp()) != customers-1 || deaf.Session == nil {
			t.Errorf("status %v, %v", status, err)
		}
	})
}

func TestQueueForOneNeighborIsBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, twoProviders)
		a := r.play(1, r.start(r.config(9)))
		r.conns[1].Silence(true)
		frame, queued := linksDown(manyLinks(50_000)...), 0
		for ; a.Send(frame); queued += len(frame) {
			if queued > 33<<20 {
				t.Fatalf("%d bytes are queued", queued)
			}
		}
		if end := <-a.ended; end.Code != sessionpb.CloseCode_CLOSE_CODE_HELLO_TIMEOUT {
			t.Errorf("the session ended with %+v", end)
		}
	})
}

func TestHellosDoNotHideAStuckStream(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, twoProviders)
		n := r.start(r.config(9))
		a := r.play(1, n)
		r.awaitHops(n, 4, 1)
		r.conns[1].SetOutbound(n.Addr().(*net.UDPAddr).AddrPort(), faultnet.Conditions{MTU: 600})
		time.Sleep(10 * time.Second)
		r.awaitHops(n, 4, 1)
		a.Send(linksDown(manyLinks(500)...))
		select {
		case <-a.ended:
			r.awaitHops(n, 4)
		case <-time.After(10 * time.Second):
			t.Error("the session outlived a stream that cannot move")
		}
	})
}

func TestOnlyNeighborsWithTheRightCertificateGetASession(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, twoProviders)
		n := r.start(r.config(9))
		transport, stranger := r.transport(3), newRig(t, "1|9|-1")
		// The stranger trusts this region, so that it is the node that must refuse.
		stranger.identity(1)
		err := os.WriteFile(stranger.keys.Path(pki.CAFile), must(os.ReadFile(r.keys.Path(pki.CAFile))), 0o600)
		if err != nil {
			t.Fatal(err)
		}
		for event, id := range map[string]*pki.Identity{
			"AS3 is not an active neighbour of AS9":  r.identity(3),
			"only nodes have sessions":               must(r.keys.Identity(pki.Operator, 0)),
			"which this host's ca.crt does not hold": must(stranger.keys.Identity(pki.Node, 1)),
		} {
			time.Sleep(2 * time.Second) // Refusals are logged once a second.
			if a := r.dial(transport, id, n.Addr(), nil); a.Session != nil {
				t.Errorf("%v got a session", id.Peer)
			}
			r.awaitEvent(event)
		}
	})
}

func TestDialerRefusesAnotherASAtTheNeighborsAddress(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, twoProviders)
		impostor := r.config(4)
		impostor.Conn = r.conns[9]
		r.start(impostor)
		r.start(r.config(1))
		r.awaitEvent("link to AS9 has no session: the certificate is for AS4 in region test, not AS9 in region test")
	})
}

func TestShutdownIsKnownAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, "1|2|-1")
		n, other := r.start(r.config(1)), r.start(r.config(2))
		r.awaitHops(n, 2, 2)
		if err := other.Close(); err != nil {
			t.Fatal(err)
		}
		synctest.Wait()
		if n.Table().Reaches(2, pathset.Query{}) {
			t.Error("the neighbour is still reachable")
		}
		r.awaitEvent("closed by the neighbour: shutting down")
	})
}
