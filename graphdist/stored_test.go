package graphdist_test

import (
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"

	"github.com/dtia-routing/dtia/graphdist"
	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/region"
)

// testdata/v1 holds a config, the public files of a keys folder and a state folder in their first formats.
func TestFirstFormatsStillOpen(t *testing.T) {
	dir := t.TempDir()
	check(os.CopyFS(dir, os.DirFS("testdata/v1")))
	c := must(graphdist.LoadConfig(filepath.Join(dir, "distributor.toml")))
	keys := pki.Dir(c.Keys[0])
	if got := must(keys.Certificates())[0].Peer; got != (pki.Peer{Region: "sample", Role: pki.Node, AS: 2}) {
		t.Errorf("the certificate is for %v", got)
	}
	synctest.Test(t, func(t *testing.T) {
		b := newTestbed(t, "sample")
		d, f := b.distributor(c.StateDir), b.follower(2)
		check(os.Rename(keys.Path(pki.SigningKeysFile), f.keys.Path(pki.SigningKeysFile)))
		f.follow(d)
		eventually(t, "the stored graph", f.holds(1))
		if rel, ok := f.Store.Latest(graphsync.Graph).Graph.Graph().Rel(1, 3); !ok || rel != region.P2C {
			t.Errorf("the link 1-3 is %v, %v", rel, ok)
		}
	})
}

func TestConfigFaultsAreNamed(t *testing.T) {
	path := filepath.Join(t.TempDir(), "d.toml")
	for text, want := range map[string]string{
		"keep = 5\nstatedir = 'a'": `d.toml:2: unknown key "statedir"; did you mean "state_dir"?`,
		"keep = 'many'":            "d.toml:1: ",
		"version = 2":              "this release reads version 1",
	} {
		check(os.WriteFile(path, []byte(text), 0o600))
		_, err := graphdist.LoadConfig(path)
		wantError(t, err, want)
	}
}
