package node

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"connectrpc.com/connect"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/route/border"
	"github.com/dtia-routing/dtia/node/internal/session"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/proto/distpb"
	"github.com/dtia-routing/dtia/proto/sessionpb"
	"github.com/dtia-routing/dtia/region"
)

// Forwarding goes by the live links, and must not hand a packet to a session that has ended.
func TestLinkIsLiveOnlyWhileItIsUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, "1|2|-1 1|3|-1")
		n := r.start(r.config(1))
		want := func(a region.ASN, live bool) {
			t.Helper()
			synctest.Wait()
			if got := n.liveLink(n.here(a)) != nil; got != live {
				t.Errorf("the link to %v is live: %v", a, got)
			}
		}
		want(2, false)
		r.start(r.config(2))
		r.start(r.config(3))
		r.awaitHops(n, 2, 2)
		r.awaitHops(n, 3, 3)
		want(2, true)
		r.conns[2].Silence(true)
		r.awaitHops(n, 2)
		want(2, false)

		want(3, true)
		r.g = must(must(region.Read(strings.NewReader("1|2|-1\n2|3|-1"), "test")).WithHeader(r.g.Header()))
		config := n.config
		config.Documents = []string{r.sign(2, must(r.keys.SigningKey()))}
		if err := n.Reload(config); err != nil {
			t.Fatal(err)
		}
		want(3, false)
	})
}

func TestEndOfAnEarlierGraceTimeIsIgnored(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, "1|2|-1")
		n := r.start(r.config(1))
		// As if the old timer had fired just before the new one was set.
		n.post(func(lp *loop) {
			l := lp.links[2]
			earlier := l.graceCount
			lp.startGrace(l)
			lp.graceEnded(l, earlier)
		})
		synctest.Wait()
		if state := r.neighbor(n, 2).GetState(); state != adminpb.LinkState_LINK_STATE_STARTING {
			t.Errorf("the link is %v", state)
		}
	})
}

// The node is about to get the neighbour's graph, and so is everyone whom it would tell of a failure.
func TestLinkThatTheNeighborsGraphDropsGetsAGraceTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, "1|2|-1")
		n := r.start(r.config(2))
		is := func(state adminpb.LinkState) func() bool {
			return func() bool { return r.neighbor(n, 1).GetState() == state }
		}
		a := r.play(1, n)
		r.await("the link", is(adminpb.LinkState_LINK_STATE_UP))
		a.Close(sessionpb.CloseCode_CLOSE_CODE_NOT_NEIGHBOR, "the link is not in the new graph")
		r.await("the grace time", is(adminpb.LinkState_LINK_STATE_STARTING))
		r.awaitHops(n, 1)
		r.await("its end, since no graph comes", is(adminpb.LinkState_LINK_STATE_DOWN))
	})
}

func TestDrainStopsASessionThatWasAdmittedBeforeIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, "1|2|-1")
		n := r.start(r.config(2))
		r.beforeHellos = func() {
			time.Sleep(100 * time.Millisecond)
			must(n.Admin().Drain(t.Context(), &adminpb.DrainRequest{Drained: true}))
		}
		a := r.play(1, n)
		select {
		case end := <-a.ended:
			if end.Code != sessionpb.CloseCode_CLOSE_CODE_DRAINED {
				t.Errorf("the session ended with %+v", end)
			}
		case <-time.After(10 * time.Second):
			t.Error("a drained link has a session")
		}
	})
}

func TestSetsFromAnOldBorderSessionAreIgnored(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, "1|2|-1")
		n, peer := r.start(r.config(1)), directory.Presence{AS: 1, Region: "far"}
		held := must(ask(t.Context(), n, func(lp *loop) border.Sets {
			b := &borderLink{peer: peer, connection: connection{session: new(session.Session)}}
			lp.exchange.SessionUp(peer)
			lp.receiveReach(b, b.session, &sessionpb.Reach{UpAdded: []uint32{7}})
			lp.receiveReach(b, new(session.Session), &sessionpb.Reach{UpAdded: []uint32{8}})
			return lp.liveLink(peer).sets
		}))
		if !held.Holds(7, pathset.Up) || held.Holds(8, pathset.Up) {
			t.Errorf("the sets are %v", held)
		}
	})
}

func TestLeasedFaultsNeedTheConfigsLeave(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, "1|2|-1")
		_, err := r.start(r.config(1)).Admin().Inject(t.Context(), &adminpb.InjectRequest{LeaseMs: 10, PauseMs: 10})
		if connect.CodeOf(err) != connect.CodePermissionDenied {
			t.Errorf("got %v", err)
		}
	})
}

func TestNodeDoesNotAnswerForAnotherRegion(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, "1|2|-1")
		server := graphsync.Server{Address: r.start(r.config(1)).Addr().String(), AS: 1}
		caller := r.start(r.config(2)).caller()
		for name, served := range map[string]bool{"": true, "far": false} {
			fetch := &distpb.Fetch{Region: name, Held: graphsync.ToProto(graphsync.Graph, region.Version{})}
			req := &distpb.Request{Body: &distpb.Request_Fetch{Fetch: fetch}}
			_, data, err := caller.Call(t.Context(), server, req, nil)
			if (data != nil) != served || (err == nil) != served {
				t.Errorf("region %q: %d bytes, %v", name, len(data), err)
			}
		}
	})
}

func TestDrainOfALaterFormatIsRefused(t *testing.T) {
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, drainFile), []byte(`{"format": 2}`), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := loadDrain(dir); err == nil || !strings.Contains(err.Error(), "format 2 is not known") {
		t.Errorf("got %v", err)
	}
}
