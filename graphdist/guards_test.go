package graphdist_test

import (
	"errors"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hashicorp/memberlist"

	"github.com/dtia-routing/dtia/graphdist"
	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/proto/distpb"
	"github.com/dtia-routing/dtia/region"
)

// directoryOf lists some regions, and no AS.
func directoryOf(regions ...*testbed) *directory.Directory {
	d := new(directory.Directory)
	for _, b := range regions {
		d.Regions = append(d.Regions, &directory.Region{
			Name: must(b.keys.Region()), CAs: must(b.keys.CAs()), SigningKeys: must(b.keys.SigningKeys()),
		})
	}
	return d
}

func TestAnotherRegionIsReadOnlyIfEachListsTheOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		east, west := newTestbed(t, "east"), newTestbed(t, "west")
		west.network = east.network
		d := east.distributor(t.TempDir(), west.keys)
		east.publish(star(3), d)
		west.publish(star(9), d)
		reads := func(b *testbed, name string) bool {
			fetch := &distpb.Fetch{Region: name, Held: graphsync.ToProto(graphsync.Graph, region.Version{})}
			_, data, _ := b.follower(2).Call(t.Context(), graphsync.Server{Address: d.Addr().String()},
				&distpb.Request{Body: &distpb.Request_Fetch{Fetch: fetch}}, nil)
			return data != nil
		}
		must(east.publisher(d).PublishNext(t.Context(), graphsync.Directory, directoryOf(east, west)))
		must(west.publisher(d).PublishNext(t.Context(), graphsync.Directory, directoryOf(west)))
		if reads(east, "west") || reads(west, "east") || reads(east, "north") {
			t.Error("a listing by one region was enough")
		}
		must(west.publisher(d).PublishNext(t.Context(), graphsync.Directory, directoryOf(east, west)))
		if !reads(east, "west") || !reads(west, "east") {
			t.Error("a listing by both was not enough")
		}
	})
}

func TestARetiredGossipKeyIsRefused(t *testing.T) {
	b, next := newTestbed(t, "test"), newTestbed(t, "test")
	free := must(net.Listen("tcp", "127.0.0.1:0"))
	check(free.Close())
	d := must(graphdist.Start(graphdist.Config{
		Keys: []string{string(b.keys)}, StateDir: t.TempDir(), Listen: "127.0.0.1:0", Gossip: free.Addr().String(),
		Logger: slog.New(slog.DiscardHandler),
	}))
	defer d.Close()
	old := must(b.keys.GossipKeys())[0]
	// A member that encrypts with one key, and can read an answer under either.
	joins := func(name string, key []byte) bool {
		config := memberlist.DefaultLocalConfig()
		config.Name, config.BindAddr, config.BindPort, config.TCPTimeout = name, "127.0.0.1", 0, time.Minute
		config.Keyring = must(memberlist.NewKeyring([][]byte{old, must(next.keys.GossipKeys())[0]}, key))
		config.Logger = slog.NewLogLogger(slog.DiscardHandler, slog.LevelDebug)
		member := must(memberlist.Create(config))
		defer func() { check(member.Shutdown()) }()
		_, err := member.Join([]string{free.Addr().String()})
		return err == nil
	}
	if !joins("before", old) {
		t.Fatal("the first key does not work")
	}
	check(os.WriteFile(b.keys.Path(pki.GossipKeyFile), must(os.ReadFile(next.keys.Path(pki.GossipKeyFile))), 0o600))
	check(d.Reload())
	if joins("old", old) || !joins("new", must(next.keys.GossipKeys())[0]) {
		t.Error("after the reload, the old key works or the new one does not")
	}
}

func TestRegionsNamedLikeTheFilesOfAStateFolder(t *testing.T) {
	for _, name := range []string{"LOCK", "FORMAT", "drain.json", "lock"} {
		synctest.Test(t, func(t *testing.T) {
			b, state := newTestbed(t, name), t.TempDir()
			d := b.distributor(state)
			b.publish(star(3), d)
			check(d.Close())
			if name == "lock" {
				// Where case matters, the release stored such a region under its plain name.
				_ = os.Rename(filepath.Join(state, "_lock"), filepath.Join(state, "lock"))
			}
			if r := b.publish(star(4), b.distributor(state)); r.Sequence != 2 {
				t.Errorf("region %s: %+v", name, r)
			}
			if _, err := os.Stat(filepath.Join(state, "drain.json")); err == nil {
				t.Error("a folder stands where a node writes its drains")
			}
		})
	}
}

func TestADeadDistributorIsNoticedWithinSevenSeconds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newTestbed(t, "test")
		d, f := b.distributor(t.TempDir()), b.follower(2)
		socket := b.sockets[d.Addr().String()]
		f.follow(d)
		for idle := range 8 {
			socket.Silence(false)
			eventually(t, "the subscription", f.subscribed)
			time.Sleep(10*time.Second + time.Duration(idle)*300*time.Millisecond)
			socket.Silence(true)
			died := time.Now()
			eventually(t, "the node to notice", func() bool { return !f.subscribed() })
			if took := time.Since(died); took > 7100*time.Millisecond {
				t.Errorf("it took %v", took)
			}
		}
	})
}

func TestADocumentThatCouldNotBeStoredComesAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newTestbed(t, "test")
		d, f := b.distributor(t.TempDir()), b.follower(2)
		b.publish(star(3), d)
		mend := breakDisk(filepath.Join(f.state, "test"))
		f.follow(d)
		eventually(t, "the node to say why", f.says("could not be stored"))
		mend()
		eventually(t, "the graph", f.holds(1))
	})
}

func TestAStoreNeverGoesBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newTestbed(t, "test")
		f, p := b.follower(2), b.publisher()
		signed := func(n region.ASN, sequence uint64) *graphsync.Document {
			return graphsync.FromGraph(must(p.SignGraph(star(n), sequence)))
		}
		latest := signed(3, 5)
		check(f.Store.Put(latest, nil))
		errs := []error{f.Store.Put(signed(3, 4), nil)}
		// A publication may not reuse the latest number, whether its hash is greater or not.
		for n := range region.ASN(6) {
			errs = append(errs, f.Store.Put(signed(4+n, 5), &latest.Version))
		}
		for _, err := range errs {
			if !errors.Is(err, graphsync.ErrOlder) {
				t.Errorf("error %v", err)
			}
		}
		if history := f.Store.History(graphsync.Graph); len(history) != 1 {
			t.Errorf("it holds %v", history)
		}
	})
}
