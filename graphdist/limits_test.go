package graphdist_test

import (
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/dtia-routing/dtia/graphdist"
	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/proto/distpb"
)

func TestADistributorRefusesAFolderThatIsNotItsToUse(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, used, later := newTestbed(t, "test"), t.TempDir(), t.TempDir()
		b.distributor(used)
		check(os.WriteFile(filepath.Join(later, "FORMAT"), []byte("dtia-state 2\n"), 0o600))
		keys := string(b.keys)
		for reason, c := range map[string]graphdist.Config{
			"in use by another":         {Keys: []string{keys}, StateDir: used},
			`has format "dtia-state 2"`: {Keys: []string{keys}, StateDir: later},
			"two of the keys folders":   {Keys: []string{keys, keys}, StateDir: t.TempDir()},
		} {
			c.Conn, c.Logger = b.socket(), slog.New(slog.DiscardHandler)
			d, err := graphdist.Start(c)
			if wantError(t, err, reason); err == nil {
				check(d.Close())
			}
		}
	})
}

func TestAServerMustBeWhoWasCalledAndARequestSmall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newTestbed(t, "test")
		address, f := b.distributor(t.TempDir()).Addr().String(), b.follower(2)
		node := graphsync.Server{Address: address, AS: 3}
		wantError(t, f.Pull(t.Context(), node, f.Store, graphsync.Graph), "not AS3")
		rollout := &distpb.Rollout{Replica: strings.Repeat("x", 17<<10)}
		large := &distpb.Request{Body: &distpb.Request_Rollout{Rollout: rollout}}
		if _, _, err := f.Call(t.Context(), graphsync.Server{Address: address}, large, nil); err == nil {
			t.Error("a request of 17 KiB is answered")
		}
	})
}

func TestAReplicaIsKnownByItsNameAndCertificate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newTestbed(t, "test")
		one, two, three := b.distributor(t.TempDir()), b.distributor(t.TempDir()), b.distributor(t.TempDir())
		one.ActAsReplica("one")
		two.ActAsReplica("two")
		three.ActAsReplica("three")
		wantError(t, one.Meet(one.Addr().String()), "leads to this distributor")
		// The second declares the third's address, as two hosts with one Docker bridge do.
		if got := one.Locate("two", three.Addr().String()); got != "" {
			t.Errorf("the second is taken to be at %s", got)
		}
		claim := &distpb.Request{Body: &distpb.Request_Rollout{Rollout: &distpb.Rollout{Replica: "two"}}}
		two.Locate("one", one.Addr().String())
		_, _, err := b.follower(2).Call(t.Context(), graphsync.Server{Address: one.Addr().String()}, claim, nil)
		if got := one.Locate("two", three.Addr().String()); err != nil || got != two.Addr().String() {
			t.Errorf("after its call, and a node's under its name, the second is at %q (%v)", got, err)
		}
	})
}
