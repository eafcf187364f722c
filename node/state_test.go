package node

import (
	"crypto/ed25519"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"connectrpc.com/connect"

	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

func (r *rig) awaitWarning(n *Node, text string) {
	r.t.Helper()
	r.await("the warning "+text, func() bool {
		status := must(n.Admin().Status(r.t.Context(), &adminpb.StatusRequest{}))
		return strings.Contains(strings.Join(status.GetWarnings(), "\n"), text)
	})
}

// A node that missed a rotation of the signing key says what it needs, and catches up once it has it.
func TestNeighborsGraphNeedsATrustedKey(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, "1|2|-1")
		behind := r.config(1)
		behind.Keys = filepath.Join(t.TempDir(), "keys")
		err := os.CopyFS(behind.Keys, os.DirFS(string(r.keys)))
		if err != nil || os.Chmod(filepath.Join(behind.Keys, "as1.key"), 0o600) != nil {
			t.Fatal(err)
		}
		must(r.keys.Rotate(pki.SigningKey, pki.Begin))
		must(r.keys.Rotate(pki.SigningKey, pki.Switch))
		ahead := r.config(2)
		ahead.Documents = []string{r.sign(2, must(r.keys.SigningKey()))}
		n := r.start(behind)
		r.start(ahead)
		r.awaitWarning(n, "signed by a key that is not trusted")
		r.awaitWarning(n, "copy the current signing.pub")
		if got := n.version().Sequence; got != 1 {
			t.Fatalf("the node took graph %d", got)
		}
		behind.Keys = string(r.keys)
		if err := n.Reload(behind); err != nil {
			t.Fatal(err)
		}
		r.await("graph 2", func() bool { return n.version().Sequence == 2 })
	})
}

func TestExpiredCertificateIsNamedAndCanBeRenewed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, "1|2|-1")
		must(must(r.keys.Authority()).Issue(pki.Node, 1, time.Hour))
		time.Sleep(2 * time.Hour)
		n := r.start(r.config(1))
		r.start(r.config(2))
		r.awaitWarning(n, "as1.crt expired on")
		r.awaitEvent("the certificate of AS1 in region test expired on")
		must(must(r.keys.Authority()).Issue(pki.Node, 1, pki.DefaultLifetime))
		if err := n.Reload(n.config); err != nil {
			t.Fatal(err)
		}
		r.awaitHops(n, 2, 2)
	})
}

func TestNodeNeverGoesBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, "1|2|-1")
		config := r.config(1)
		config.Documents = []string{r.sign(5, must(r.keys.SigningKey()))}
		if err := r.start(config).Close(); err != nil {
			t.Fatal(err)
		}
		config.Documents = []string{r.graph}
		if got := r.start(config).version().Sequence; got != 5 {
			t.Errorf("restarted with graph %d", got)
		}
		if _, err := Start(config); err == nil || !strings.Contains(err.Error(), "in use by another") {
			t.Errorf("a second node on one state folder gave %v", err)
		}
		config.Documents = []string{r.sign(6, ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)))}
		if err := config.Check(); err == nil || !strings.Contains(err.Error(), "not trusted") {
			t.Errorf("a forged graph gave %v", err)
		}
	})
}

func TestFaultsNeedTheConfigsLeave(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, "1|2|-1")
		willing := r.config(1)
		willing.AllowFaults = true
		n, other := r.start(willing), r.start(r.config(2))
		r.awaitHops(n, 2, 2)
		cut := &adminpb.Conditions{Cut: true}
		for code, call := range map[connect.Code]func() (*adminpb.SetLinkResponse, error){
			connect.CodePermissionDenied: func() (*adminpb.SetLinkResponse, error) {
				return other.Admin().SetLink(t.Context(), &adminpb.SetLinkRequest{Neighbor: 1, Outbound: cut})
			},
			connect.CodeNotFound: func() (*adminpb.SetLinkResponse, error) {
				return n.Admin().SetLink(t.Context(), &adminpb.SetLinkRequest{Neighbor: 7, Outbound: cut})
			},
			connect.CodeInvalidArgument: func() (*adminpb.SetLinkResponse, error) {
				return n.Admin().SetLink(t.Context(), &adminpb.SetLinkRequest{
					Neighbor: 2, Outbound: &adminpb.Conditions{Loss: 2},
				})
			},
		} {
			if _, err := call(); connect.CodeOf(err) != code {
				t.Errorf("got %v, want %v", err, code)
			}
		}
		must(n.Admin().SetLink(t.Context(), &adminpb.SetLinkRequest{Neighbor: 2, Outbound: cut, Inbound: cut}))
		r.awaitHops(other, 1)
		must(n.Admin().SetLink(t.Context(), &adminpb.SetLinkRequest{Neighbor: 2}))
		r.awaitHops(other, 1, 1)
	})
}

// The samples in testdata are what the first release stored, and every later one must read.
func TestStoredSamples(t *testing.T) {
	d, err := loadDrain("testdata")
	if err != nil || d.Node || !slices.Equal(d.Neighbors, []region.ASN{1103}) {
		t.Errorf("drain.json read as %+v, %v", d, err)
	}
	c, err := LoadConfig(filepath.Join("testdata", "version1.toml"))
	want := Timers{
		Duration(50 * time.Millisecond), 4, Duration(10 * time.Second),
		Duration(2 * time.Second), Duration(30 * time.Second),
	}
	if err != nil || c.ASN != 3333 || c.Keys != filepath.Join("testdata", "keys") ||
		c.StateDir != "/var/lib/dtia" || c.Timers != want ||
		c.Listen != "192.0.2.1:4179" || len(c.Distributors) != 2 || len(c.Documents) != 1 || !c.AllowFaults ||
		c.AdminSocket != "/run/dtia/admin.sock" || c.AdminListen != "192.0.2.1:4182" || c.Metrics != "127.0.0.1:9179" {
		t.Errorf("version1.toml read as %+v, %v", c, err)
	}
}
