package graphdist_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/quic-go/quic-go"

	"github.com/dtia-routing/dtia/graphdist"
	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/document/publisher"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/internal/transport/socket"
	"github.com/dtia-routing/dtia/proto/distpb"
	"github.com/dtia-routing/dtia/region"
)

func meet(a, b *graphdist.Distributor) {
	check(a.Meet(b.Addr().String()))
	check(b.Meet(a.Addr().String()))
}

func (b *testbed) wantConflicts(want int, ds ...*graphdist.Distributor) {
	b.t.Helper()
	if r := must(b.publisher(ds...).Rollout(b.t.Context(), 0)); len(r.Conflicts) != want || r.Complete != (want == 0) {
		b.t.Errorf("want %d conflicts in %+v", want, r)
	}
}

func TestAConflictInThePastLastsUntilAPublicationThatKnewOfIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, state := newTestbed(t, "test"), t.TempDir()
		b.keep = 2
		one, two, three := b.distributor(state), b.distributor(t.TempDir()), b.distributor(t.TempDir())
		sides := []*publisher.Release{b.publish(star(3), one), b.publish(star(4), two)}
		b.wantConflicts(1, one, two) // The operator reaches both, though they have not met.
		meet(two, three)
		meet(one, two)
		for n := range region.ASN(3) {
			b.publish(star(5+n), three)
		}
		check(one.Meet(three.Addr().String()))
		check(one.Close())
		one = b.distributor(state)
		b.wantConflicts(1, one)
		for _, side := range sides {
			if doc, _, err := b.publisher(one).FetchGraph(t.Context(), 0, side.Hash[:8]); err != nil ||
				doc.Version != side.Signed.Version() {
				t.Errorf("fetching %.8s gave %v", side.Hash, err)
			}
		}
		if _, warnings, _ := b.publisher(one).FetchGraph(t.Context(), 1, ""); len(warnings) != 1 {
			t.Errorf("fetching a number in conflict warns of %q", warnings)
		}
		meet(one, three)
		b.wantConflicts(1, three) // It keeps two numbers, and had dropped the first.
		if r := b.publish(star(9), one); !strings.Contains(r.Warnings[0], "settles a conflict") {
			t.Errorf("warnings: %q", r.Warnings)
		}
		b.wantConflicts(0, one)
		if kept := one.Store().History(graphsync.Graph); len(kept) != 2 {
			t.Errorf("it keeps %v", kept)
		}
	})
}

func TestASettlementSpreadsAndIsStoredUntilAThirdSideComes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, state := newTestbed(t, "test"), t.TempDir()
		one, two, three := b.distributor(t.TempDir()), b.distributor(state), b.distributor(t.TempDir())
		for i, d := range []*graphdist.Distributor{one, two, three} {
			b.publish(star(region.ASN(3+i)), d)
		}
		meet(one, two)
		b.publish(star(9), one)
		meet(two, one)
		check(two.Close())
		two = b.distributor(state)
		newcomer := b.distributor(t.TempDir())
		meet(newcomer, two)
		b.wantConflicts(0, one, two, newcomer)
		var text strings.Builder
		must(b.publisher(two).History(t.Context(), graphsync.Graph)).Print(&text)
		if strings.Count(text.String(), "conflict, settled") != 2 {
			t.Errorf("history: %s", &text)
		}
		meet(two, three)
		b.wantConflicts(1, two)
	})
}

// The naive twin is the list of all that was acknowledged.
func TestEveryAcknowledgedVersionSurvivesRandomSplits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, rng := newTestbed(t, "test"), rand.New(rand.NewPCG(1, 2))
		ds := []*graphdist.Distributor{
			b.distributor(t.TempDir()), b.distributor(t.TempDir()), b.distributor(t.TempDir()),
		}
		var acknowledged []region.Version
		for n := range region.ASN(12) {
			at := rng.IntN(3)
			acknowledged = append(acknowledged, b.publish(star(3+n), ds[at]).Signed.Version())
			if rng.IntN(3) == 0 {
				check(ds[(at+1)%3].Meet(ds[at].Addr().String()))
			}
		}
		meet(ds[0], ds[1])
		meet(ds[1], ds[2])
		meet(ds[0], ds[1])
		slices.SortFunc(acknowledged, func(a, b region.Version) int { return b.Compare(a) })
		for _, d := range ds {
			history := d.Store().History(graphsync.Graph)
			if !slices.EqualFunc(history, acknowledged, func(e graphsync.Entry, v region.Version) bool {
				return e.Version == v
			}) || history.Digest() != ds[0].Store().History(graphsync.Graph).Digest() {
				t.Errorf("it holds %v of %v", history, acknowledged)
			}
			if latest := d.Store().Latest(graphsync.Graph).Version; latest != acknowledged[0] {
				t.Errorf("the latest is %v, want %v", latest, acknowledged[0])
			}
		}
	})
}

// impostor is a server with the distributor's certificate that claims a version, and sends data for it.
func (b *testbed) impostor(claim region.Version, data []byte) string {
	transport, version := &quic.Transport{Conn: socket.New(b.socket())}, graphsync.ToProto(graphsync.Graph, claim)
	config := must(b.keys.Identity(pki.Distributor, 0)).TLS(pki.Policy{ALPN: graphsync.ALPN})
	listener := must(transport.Listen(config, graphsync.QUICConfig()))
	b.t.Cleanup(func() { check(transport.Close()) })
	go func() {
		for conn, err := listener.Accept(b.t.Context()); err == nil; conn, err = listener.Accept(b.t.Context()) {
			go graphsync.Serve(context.Background(), conn, func(s *graphsync.Stream, req *distpb.Request) error {
				if req.GetFetch() != nil {
					return s.Send(&distpb.Response{Version: version, Body: distpb.Body_BODY_WHOLE}, data)
				}
				return s.Send(&distpb.Response{
					Version: version, Conflicts: []*distpb.Version{version},
					History: []*distpb.Stored{{Version: version, Conflict: distpb.Conflict_CONFLICT_OPEN}},
				}, nil)
			})
		}
	}()
	return transport.Conn.LocalAddr().String()
}

func TestAClaimRaisesNoConflict(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newTestbed(t, "test")
		d, f := b.distributor(t.TempDir()), b.follower(2)
		genuine := b.publish(star(3), d).Signed
		check(f.Pull(t.Context(), graphsync.Server{Address: d.Addr().String()}, f.Store, graphsync.Graph))
		forged := must(newTestbed(t, "test").publisher().SignGraph(star(4), 1))
		for data, reason := range map[string]string{
			string(genuine.Bytes()): "it is version 1 (", string(forged.Bytes()): "not trusted",
		} {
			address := b.impostor(region.Version{Sequence: 1}, []byte(data))
			wantError(t, d.Meet(address), reason)
			wantError(t, f.Pull(t.Context(), graphsync.Server{Address: address}, f.Store, graphsync.Graph), reason)
			p := must(publisher.New(string(b.keys), []string{d.Addr().String(), address}, b.socket()))
			r := must(p.Rollout(t.Context(), 0))
			check(p.Close())
			if said := d.Store().Conflict() + f.Store.Conflict(); said != "" || len(r.Conflicts) > 0 {
				t.Errorf("a claim raised %q and %v", said, r.Conflicts)
			}
		}
	})
}

func TestAMisnamedFileRaisesNoConflict(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, state := newTestbed(t, "test"), t.TempDir()
		d := b.distributor(state)
		data := b.publish(star(3), d).Signed.Bytes()
		check(d.Close())
		check(os.WriteFile(filepath.Join(state, "test", "graph", fmt.Sprintf("1-%064d.signed", 0)), data, 0o600))
		if said := b.distributor(state).Store().Conflict(); said != "" {
			t.Error(said)
		}
	})
}

func TestMajority(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, state := newTestbed(t, "test"), t.TempDir()
		ahead, lagging, dead := b.distributor(t.TempDir()), b.distributor(state), b.distributor(t.TempDir())
		check(dead.Close())
		b.publish(star(3), ahead)
		publish := func(n region.ASN, ds ...*graphdist.Distributor) (*publisher.Release, error) {
			p := b.publisher(ds...)
			p.Majority = true
			return p.PublishGraph(t.Context(), star(n), publisher.Options{})
		}
		if _, err := publish(4, ahead, ahead, dead); !errors.Is(err, publisher.ErrNoMajority) {
			t.Errorf("with one of two: %v", err)
		}
		r := must(publish(4, ahead, lagging, dead))
		if r.Sequence != 2 || !strings.Contains(r.Warnings[0], "could not reach distributor "+dead.Addr().String()) ||
			lagging.Store().Latest(graphsync.Graph).Version != r.Signed.Version() {
			t.Errorf("with two of three: %+v", r)
		}
		breakDisk(filepath.Join(state, "test"))
		_, err := publish(5, ahead, lagging, dead)
		wantError(t, err, "stored at only 1 of 3")
	})
}

// breakDisk makes writes below a folder fail, even for root, until mend is called.
func breakDisk(dir string) (mend func()) {
	check(os.RemoveAll(dir))
	check(os.WriteFile(dir, nil, 0o600))
	return func() { check(os.Remove(dir)) }
}
