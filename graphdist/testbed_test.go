package graphdist_test

import (
	"context"
	"log/slog"
	"net"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/quic-go/quic-go"

	"github.com/dtia-routing/dtia/graphdist"
	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/document/publisher"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/internal/transport/socket"
	"github.com/dtia-routing/dtia/region"
)

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func wantError(t *testing.T, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Errorf("error %v, want one with %q", err, part)
	}
}

// eventually waits on the clock of testing/synctest.
func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited in vain for %s", what)
		}
	}
}

// star returns AS1 with customers up to AS n.
func star(n region.ASN) *region.Graph {
	var arcs []region.Arc
	for a := region.ASN(2); a <= n; a++ {
		arcs = append(arcs, region.Arc{From: 1, To: a, Rel: region.P2C})
	}
	return must(region.New(region.Header{}, arcs))
}

// testbed is a region on an in-memory network.
type testbed struct {
	t       *testing.T
	network *faultnet.Memory
	keys    pki.Dir
	sockets map[string]*faultnet.Conn // by address
	keep    int                       // of the distributors to come
}

func newTestbed(t *testing.T, name string) *testbed {
	b := &testbed{t: t, network: new(faultnet.Memory), keys: pki.Dir(t.TempDir()), sockets: map[string]*faultnet.Conn{}}
	check(b.keys.Init(name))
	return b
}

func (b *testbed) socket() net.PacketConn {
	conn := faultnet.Wrap(must(b.network.Listen()))
	b.sockets[conn.LocalAddr().String()] = conn
	return conn
}

func (b *testbed) distributor(state string, keys ...pki.Dir) *graphdist.Distributor {
	c := graphdist.Config{
		Keys: []string{string(b.keys)}, StateDir: state, Keep: b.keep,
		Conn: b.socket(), Logger: slog.New(slog.DiscardHandler),
	}
	for _, dir := range keys {
		c.Keys = append(c.Keys, string(dir))
	}
	d := must(graphdist.Start(c))
	b.t.Cleanup(func() { check(d.Close()) })
	return d
}

func addresses(ds []*graphdist.Distributor) (all []string) {
	for _, d := range ds {
		all = append(all, d.Addr().String())
	}
	return all
}

func (b *testbed) publisher(ds ...*graphdist.Distributor) *publisher.Publisher {
	p := must(publisher.New(string(b.keys), addresses(ds), b.socket()))
	b.t.Cleanup(func() { check(p.Close()) })
	return p
}

func (b *testbed) publish(g *region.Graph, ds ...*graphdist.Distributor) *publisher.Release {
	return must(b.publisher(ds...).PublishGraph(b.t.Context(), g, publisher.Options{}))
}

// follower is a node's side of distribution, with a keys folder of its own.
type follower struct {
	*graphsync.Subscription
	keys  pki.Dir
	state string
	stop  func()

	mu      sync.Mutex
	refusal string
}

// follower returns one whose certificate lasts an hour.
func (b *testbed) follower(as region.ASN) *follower {
	holder := pki.Peer{Role: pki.Node, AS: as}.FileName()
	must(b.keys.IssueAll([]string{holder}, time.Hour))
	f := &follower{keys: pki.Dir(b.t.TempDir()), state: b.t.TempDir(), stop: func() {}}
	check(b.keys.Export(holder, f.keys))
	id := must(f.keys.Identity(pki.Node, as))
	f.Subscription = &graphsync.Subscription{
		Caller: graphsync.Caller{Transport: &quic.Transport{Conn: socket.New(b.socket())}, Identity: id},
		Store:  must(graphsync.OpenStore(f.state, id.Region, 2, slog.New(slog.DiscardHandler))),
		Refused: func(err error) {
			f.mu.Lock()
			defer f.mu.Unlock()
			f.refusal = err.Error()
		},
	}
	f.Store.EnforceRevocations(id)
	b.t.Cleanup(func() {
		f.stop()
		check(f.Transport.Close())
	})
	return f
}

// follow reloads the keys and subscribes afresh.
func (f *follower) follow(ds ...*graphdist.Distributor) {
	f.stop()
	check(f.Identity.Reload(f.keys))
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { f.Run(ctx, addresses(ds)) })
	f.stop = func() {
		cancel()
		running.Wait()
	}
}

func (f *follower) holds(sequence uint64) func() bool {
	return func() bool { return graphsync.VersionOf(f.Store.Latest(graphsync.Graph)).Sequence == sequence }
}

func (f *follower) says(part string) func() bool {
	return func() bool {
		_, trouble := f.Status()
		f.mu.Lock()
		defer f.mu.Unlock()
		return strings.Contains(trouble+f.refusal, part)
	}
}
