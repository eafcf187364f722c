package graphdist_test

import (
	"os"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/dtia-routing/dtia/graphdist"
	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/document/publisher"
	"github.com/dtia-routing/dtia/internal/pki"
)

func (b *testbed) revoke(name string, ds ...*graphdist.Distributor) *publisher.Revoked {
	return must(b.publisher(ds...).Revoke(b.t.Context(), []string{name}, nil, false))
}

// copyKeys returns a testbed on the same network with a copy of the keys folder.
func (b *testbed) copyKeys() *testbed {
	clone := *b
	clone.keys = pki.Dir(b.t.TempDir())
	for _, file := range must(os.ReadDir(string(b.keys))) {
		check(os.WriteFile(clone.keys.Path(file.Name()), must(os.ReadFile(b.keys.Path(file.Name()))), 0o600))
	}
	return &clone
}

func (f *follower) subscribed() bool {
	current, _ := f.Status()
	return current != ""
}

func TestARevokedNodeLosesItsDistributorUntilItHasANewKey(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, state := newTestbed(t, "test"), t.TempDir()
		d, lost, other := b.distributor(state), b.follower(2), b.follower(3)
		check(os.Remove(b.keys.Path("as2.key"))) // The folder has no record of the first key.
		revoked := b.follower(2)
		renewed := b.copyKeys()
		for _, f := range []*follower{lost, revoked, other} {
			f.follow(d)
			eventually(t, "the subscription", f.subscribed)
		}
		b.revoke("2", d)
		fresh := b.follower(2)
		time.Sleep(2 * time.Second)
		if lost.subscribed() || revoked.subscribed() || !other.subscribed() || !revoked.says("has been revoked")() {
			t.Errorf("subscribed: %v, %v and %v", lost.subscribed(), revoked.subscribed(), other.subscribed())
		}
		check(d.Close())
		server := graphsync.Server{Address: b.distributor(state).Addr().String()}
		for f, want := range map[*follower]bool{lost: false, renewed.follower(2): false, fresh: true} {
			if err := f.Pull(t.Context(), server, f.Store, graphsync.Graph); (err == nil) != want {
				t.Errorf("after a restart: %v, want success %v", err, want)
			}
		}
	})
}

func TestRevokingTheOperatorAndTheDistributors(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newTestbed(t, "test")
		one, two, f, thief := b.distributor(t.TempDir()), b.distributor(t.TempDir()), b.follower(2), b.copyKeys()
		f.follow(two)
		b.revoke("operator", one, two)
		for _, d := range []*graphdist.Distributor{one, two} {
			_, err := thief.publisher(d).History(t.Context(), graphsync.Graph)
			wantError(t, err, "refused this host's certificate")
		}
		must(b.keys.IssueAll([]string{"operator"}, time.Hour))
		b.revoke("distributor", one, two)
		eventually(t, "the node to refuse its distributor", f.says("distributor of region test has been revoked"))
		_, err := b.publisher(one).History(t.Context(), graphsync.Graph)
		wantError(t, err, "has been revoked")

		must(b.keys.IssueAll([]string{"distributor"}, time.Hour))
		check(two.Reload())
		wantError(t, two.Meet(one.Addr().String()), "has been revoked")
		b.publish(star(3), two)
		eventually(t, "the graph", f.holds(1))
	})
}

func TestARevocationListNeverShrinks(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newTestbed(t, "test")
		one, two := b.distributor(t.TempDir()), b.distributor(t.TempDir())
		second, third := b.copyKeys(), b.copyKeys()
		b.revoke("1", one)
		second.revoke("2", two)
		meet(one, two)
		listed := func(r *publisher.Revoked) (all []string) {
			for _, p := range r.Listed {
				all = append(all, p.FileName())
			}
			return all
		}
		if r := third.revoke("3", one); !slices.Equal(listed(r), []string{"as1", "as2", "as3"}) || r.Sequence != 2 {
			t.Errorf("after a conflict: %+v", r)
		}
		if r := third.revoke("4", b.distributor(t.TempDir())); len(r.Listed) != 4 || r.Sequence != 3 {
			t.Errorf("at a distributor that lost its store: %+v", r)
		}
	})
}
