package node

import (
	"errors"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/dtia-routing/dtia/internal/health"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

func (r *rig) awaitNoProblem(n *Node) {
	r.t.Helper()
	time.Sleep(5 * time.Second)
	r.await("the problems to end", func() bool { return len(n.problems.List()) == 0 })
}

func (r *rig) neighbor(n *Node, a region.ASN) *adminpb.Neighbor {
	all := must(n.Admin().Neighbors(r.t.Context(), &adminpb.NeighborsRequest{})).GetNeighbors()
	return all[slices.IndexFunc(all, func(l *adminpb.Neighbor) bool { return l.GetAsn() == uint32(a) })]
}

// breakDisk makes every write below a folder fail, even for root, until mend is called.
func (r *rig) breakDisk(dir string) (mend func()) {
	if err := errors.Join(os.Rename(dir, dir+".away"), os.WriteFile(dir, nil, 0o600)); err != nil {
		r.t.Fatal(err)
	}
	return func() {
		if err := errors.Join(os.Remove(dir), os.Rename(dir+".away", dir)); err != nil {
			r.t.Fatal(err)
		}
	}
}

func TestDrainWorksWhileItCannotBeStored(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, "1|2|-1 1|3|-1")
		n, other := r.start(r.config(1)), r.start(r.config(2))
		r.awaitHops(other, 1, 1)
		mend := r.breakDisk(n.config.StateDir)
		for _, a := range []uint32{2, 3} {
			res := must(n.Admin().Drain(t.Context(), &adminpb.DrainRequest{Neighbor: a, Drained: true}))
			if !strings.Contains(res.GetWarning(), "a restart would undo") {
				t.Errorf("the warning is %q", res.GetWarning())
			}
		}
		r.awaitHops(other, 1)
		time.Sleep(10 * time.Second)
		r.awaitWarning(n, "what is drained could not be stored")
		mend()
		r.awaitNoProblem(n)
		if stored := must(loadDrain(n.config.StateDir)); !slices.Equal(stored.Neighbors, []region.ASN{2, 3}) {
			t.Errorf("the disk holds %+v", stored)
		}
	})
}

func TestDrainIsStoredAfterTheStateFolderWasDeleted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, "1|2|-1")
		n := r.start(r.config(1))
		if err := os.RemoveAll(n.config.StateDir); err != nil {
			t.Fatal(err)
		}
		res := must(n.Admin().Drain(t.Context(), &adminpb.DrainRequest{Drained: true}))
		if stored := must(loadDrain(n.config.StateDir)); !stored.Node || res.GetWarning() != "" {
			t.Errorf("the disk holds %+v, and the warning is %q", stored, res.GetWarning())
		}
	})
}

func TestDocumentThatCouldNotBeStoredIsTriedAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, "1|2|-1")
		nodes := []*Node{r.start(r.config(1)), r.start(r.config(2))}
		r.awaitHops(nodes[0], 2, 2)
		// AS1 gets graph 2 from its config, and AS2 then from AS1.
		mends := []func(){r.breakDisk(nodes[0].config.StateDir), r.breakDisk(nodes[1].config.StateDir)}
		config := nodes[0].config
		config.Documents = []string{r.sign(2, must(r.keys.SigningKey()))}
		if err := nodes[0].Reload(config); err != nil {
			t.Fatal(err)
		}
		for i, n := range nodes {
			r.await("a problem of storage", func() bool { return n.problems.Has(health.Storage) })
			mends[i]()
			r.await("graph 2", func() bool { return n.version().Sequence == 2 })
			r.awaitNoProblem(n)
		}
	})
}

func TestReloadRefusesTheCertificateThatCheckRefuses(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, "1|2|-1")
		config, path := r.config(1), r.keys.Path("as1.crt")
		stale := must(os.ReadFile(path))
		for _, phase := range []pki.Phase{pki.Begin, pki.Switch, pki.Finish} {
			must(r.keys.Rotate(pki.CA, phase))
		}
		n, other := r.start(config), r.config(2)
		if err := os.WriteFile(path, stale, 0o600); err != nil {
			t.Fatal(err)
		}
		checked, reloaded := config.Check(), n.Reload(config)
		if checked == nil || reloaded == nil || reloaded.Error() != checked.Error() {
			t.Errorf("Check gave %v, and Reload %v", checked, reloaded)
		}
		r.awaitHops(r.start(other), 1, 1)
	})
}

func TestWhyCallsADrainedLinkDrained(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, "1|2|-1")
		nodes := []*Node{r.start(r.config(1)), r.start(r.config(2))}
		want := func(n *Node, state string) {
			t.Helper()
			why := must(n.Client().Why(t.Context(), &adminpb.WhyRequest{To: uint32(3 - n.config.ASN)}))
			if !strings.HasSuffix(why.GetDestination().GetReason(), "which is "+state) ||
				why.GetSetbacks()[0].GetFailures()[0].GetDrained() != (state == "drained") {
				t.Errorf("%v: %v", n.config.ASN, why)
			}
		}
		for _, n := range nodes {
			r.awaitHops(nodes[0], 2, 2)
			must(n.Client().Drain(t.Context(), &adminpb.DrainRequest{Drained: true}))
			time.Sleep(10 * time.Second)
			want(nodes[0], "drained")
			want(nodes[1], "drained")
			must(n.Client().Drain(t.Context(), &adminpb.DrainRequest{}))
		}
		r.awaitHops(nodes[0], 2, 2)
		r.conns[2].Silence(true)
		r.awaitHops(nodes[0], 2)
		want(nodes[0], "down")
	})
}
