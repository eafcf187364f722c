package graphdist_test

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/dtia-routing/dtia/graphdist"
	"github.com/dtia-routing/dtia/internal/dev/testinput"
	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/document/publisher"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/proto/distpb"
	"github.com/dtia-routing/dtia/region"
)

func TestBadPublicationsAreRefused(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newTestbed(t, "test")
		d := b.distributor(t.TempDir())
		p := b.publisher(d)
		b.publish(star(3), d)
		b.publish(star(4), d)
		latest := must(p.Fetch(t.Context(), graphsync.Graph, 0)).Version
		good := must(p.SignGraph(star(5), 3)).Bytes()
		forged := slices.Clone(good)
		forged[len(forged)-70] ^= 1
		foreign := must(star(5).WithHeader(region.Header{Region: "other", Sequence: 3}))
		for reason, data := range map[string][]byte{
			"forged":           forged,
			"not trusted":      must(newTestbed(t, "test").publisher().SignGraph(star(5), 3)).Bytes(),
			"older":            must(p.SignGraph(star(5), 1)).Bytes(),
			"for region other": must(region.Sign(foreign, must(b.keys.SigningKey()))).Bytes(),
		} {
			wantError(t, p.Upload(t.Context(), graphsync.Graph, data, latest), reason)
		}
		if err := p.Upload(t.Context(), graphsync.Graph, good,
			region.Version{Sequence: 1}); !errors.Is(err, graphdist.ErrStale) {
			t.Errorf("a stale base gave %v", err)
		}
		request := &distpb.Request{
			Body: &distpb.Request_Publish{Publish: &distpb.Publish{Base: graphsync.ToProto(graphsync.Graph, latest)}},
		}
		_, _, err := b.follower(2).Call(t.Context(), graphsync.Server{Address: d.Addr().String()}, request, good)
		wantError(t, err, "only an operator")
		if now := must(p.Fetch(t.Context(), graphsync.Graph, 0)).Version; now != latest {
			t.Errorf("the latest version is %v, want %v", now, latest)
		}
	})
}

func TestPublishBuildsOnTheReplicaThatIsAhead(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newTestbed(t, "test")
		dead, lagging, ahead := b.distributor(t.TempDir()), b.distributor(t.TempDir()), b.distributor(t.TempDir())
		check(dead.Close())
		b.publish(star(3), ahead)
		if o := b.publish(star(4), dead, lagging, ahead); o.Sequence != 2 {
			t.Errorf("published %+v", o)
		}
	})
}

func TestFollowerFailsOverAndNeverGoesBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newTestbed(t, "test")
		first, second := b.distributor(t.TempDir()), b.distributor(t.TempDir())
		b.publish(star(3), first)
		b.publish(star(4), first)
		b.publish(must(star(3).WithHeader(region.Header{Endpoints: map[region.ASN]string{2: "127.0.0.1:1"}})), second)
		f := b.follower(2)
		f.follow(first)
		eventually(t, "version 2", f.holds(2))
		check(first.Close())
		f.follow(first, second)
		eventually(t, "the failover", func() bool {
			current, _ := f.Status()
			return current == second.Addr().String()
		})
		synctest.Wait()
		var text strings.Builder
		must(b.publisher(second).Rollout(t.Context(), 0)).Print(&text)
		if !strings.Contains(text.String(), "version 2, which the distributors have lost") || !f.holds(2)() {
			t.Errorf("rollout: %s", &text)
		}
	})
}

func TestRegionsAreKeptApart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		east, west := newTestbed(t, "east"), newTestbed(t, "west")
		west.network = east.network
		d := east.distributor(t.TempDir(), west.keys)
		east.publish(star(3), d)
		west.publish(star(9), d)
		for b, want := range map[*testbed]int{east: 3, west: 9} {
			f := b.follower(2)
			f.follow(d)
			eventually(t, "the graph", f.holds(1))
			if got := f.Store.Latest(graphsync.Graph).Graph.Graph().Len(); got != want {
				t.Errorf("%d ASes, want %d", got, want)
			}
		}
	})
}

func TestStoreSurvivesAnInterruptedWrite(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, state := newTestbed(t, "test"), t.TempDir()
		d := b.distributor(state)
		b.publish(star(3), d)
		check(d.Close())
		leftover := filepath.Join(state, "test", "graph", ".2-00.signed123")
		check(os.WriteFile(leftover, []byte("half a gra"), 0o600))
		if o := b.publish(star(4), b.distributor(state)); o.Sequence != 2 {
			t.Errorf("published %+v", o)
		}
		if _, err := os.Stat(leftover); err == nil {
			t.Error("the temporary file is still there")
		}
	})
}

func TestAMonthTravelsAsASmallDeltaEvenAfterARestart(t *testing.T) {
	old := must(region.ReadFile(testinput.Shared(t, "data/as-rel/20141201.as-rel.txt")))
	next := must(region.ReadFile(testinput.Shared(t, "data/as-rel/20150101.as-rel.txt")))
	synctest.Test(t, func(t *testing.T) {
		b, state := newTestbed(t, "world"), t.TempDir()
		d, f := b.distributor(state), b.follower(1)
		b.publish(old, d)
		check(f.Pull(t.Context(), graphsync.Server{Address: d.Addr().String()}, f.Store, graphsync.Graph))
		whole := b.publish(next, d).Bytes
		check(d.Close())
		server := graphsync.Server{Address: b.distributor(state).Addr().String()}
		fetch := &distpb.Fetch{Held: graphsync.ToProto(graphsync.Graph, f.Store.Latest(graphsync.Graph).Version)}
		res, body, err := f.Call(t.Context(), server, &distpb.Request{Body: &distpb.Request_Fetch{Fetch: fetch}}, nil)
		t.Logf("%d bytes sent for a graph of %d", len(body), whole)
		if err != nil || res.GetBody() != distpb.Body_BODY_DELTA || 4*len(body) > whole {
			t.Errorf("got %v, %v", res.GetBody(), err)
		}
		check(f.Pull(t.Context(), server, f.Store, graphsync.Graph))
		if !f.holds(2)() {
			t.Error("the delta did not apply")
		}
	})
}

func TestRotationWhileOneNodeIsOff(t *testing.T) {
	for secret, need := range map[pki.Secret]string{pki.CA: pki.CAFile, pki.SigningKey: pki.SigningKeysFile} {
		synctest.Test(t, func(t *testing.T) {
			b := newTestbed(t, "test")
			d, on, off := b.distributor(t.TempDir()), b.follower(2), b.follower(3)
			for i, phase := range []pki.Phase{pki.Begin, pki.Switch, pki.Finish} {
				must(b.keys.Rotate(secret, phase))
				check(d.Reload())
				// First with the files of the phase before, since hosts do not all get theirs at once.
				on.follow(d)
				b.publish(star(region.ASN(3+i)), d)
				eventually(t, "the graph after "+string(phase), on.holds(uint64(1+i)))
				check(b.keys.Export(on.Identity.FileName(), on.keys))
			}
			off.follow(d)
			eventually(t, "the node to name "+need, off.says(need))
			check(b.keys.Export(off.Identity.FileName(), off.keys))
			off.follow(d)
			eventually(t, "the node to catch up", off.holds(3))
			o := must(b.publisher(d).Rollback(t.Context(), 1, "", publisher.Options{Force: true}))
			if o.Sequence != 4 || o.ASes != 3 {
				t.Errorf("the rollback to a version of the old key gave %+v", o)
			}
		})
	}
}

func TestExpiredCertificateIsNamed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newTestbed(t, "test")
		d, f := b.distributor(t.TempDir()), b.follower(2)
		b.publish(star(3), d)
		must(b.keys.IssueAll([]string{"2"}, 20*time.Second))
		check(b.keys.Export("as2", f.keys))
		f.follow(d)
		eventually(t, "the subscription", f.subscribed)
		eventually(t, "the node to name its certificate", f.says("as2.crt expired on"))
		must(b.keys.IssueAll([]string{"2"}, time.Hour))
		check(b.keys.Export("as2", f.keys))
		f.follow(d)
		eventually(t, "a new subscription", f.subscribed)
	})
}

func TestTwoGraphsUnderOneNumberAreOrderedByHash(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newTestbed(t, "test")
		ds := []*graphdist.Distributor{b.distributor(t.TempDir()), b.distributor(t.TempDir())}
		conflicting := []region.Version{
			b.publish(star(3), ds[0]).Signed.Version(), b.publish(star(4), ds[1]).Signed.Version(),
		}
		for first := range 2 {
			f := b.follower(2)
			for _, d := range []*graphdist.Distributor{ds[first], ds[1-first]} {
				check(f.Pull(t.Context(), graphsync.Server{Address: d.Addr().String()}, f.Store, graphsync.Graph))
			}
			got := f.Store.Latest(graphsync.Graph).Version
			if got != slices.MaxFunc(conflicting, region.Version.Compare) {
				t.Errorf("%v wins among %v", got, conflicting)
			}
			if !strings.Contains(f.Store.Conflict(), "CONFLICT") {
				t.Errorf("asking distributor %d first, no conflict is reported", first)
			}
		}
	})
}
