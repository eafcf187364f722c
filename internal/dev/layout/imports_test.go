package layout

import (
	"bytes"
	"encoding/json"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"
)

const module = "github.com/dtia-routing/dtia/"

// mayUse gives, for each public folder, the others that it may depend on, by way of internal too.
var mayUse = map[string][]string{
	"proto":     {},
	"region":    {"proto"},
	"pathset":   {"proto", "region"},
	"flood":     {"proto", "region", "pathset"},
	"graphdist": {"proto", "region", "pathset"},
	"node":      {"proto", "region", "pathset", "flood", "graphdist"},
}

// subjects are the folders of internal.
var subjects = []string{
	"backoff", "deploy", "dev", "document", "graph", "health", "ingest", "lab", "pki", "policy", "route", "text",
	"transport", "web",
}

// pkg is what "go list" says of a package, its tests aside.
type pkg struct {
	ImportPath, Dir               string
	GoFiles, IgnoredGoFiles, Deps []string
}

var list = sync.OnceValues(exec.Command("go", "list", "-json=ImportPath,Dir,GoFiles,IgnoredGoFiles,Deps",
	module+"...").Output)

func packages(t *testing.T) []pkg {
	t.Helper()
	out, err := list()
	if err != nil {
		t.Fatal(err)
	}
	var all []pkg
	for d := json.NewDecoder(bytes.NewReader(out)); d.More(); {
		var p pkg
		if err := d.Decode(&p); err != nil {
			t.Fatal(err)
		}
		all = append(all, p)
	}
	return all
}

// under reports whether an import path is one of these folders of the module, or lies below one.
func under(path string, folders ...string) bool {
	return slices.ContainsFunc(folders, func(f string) bool { return strings.HasPrefix(path+"/", module+f+"/") })
}

func TestDirectionOfImports(t *testing.T) {
	checked := map[string]bool{}
	for _, p := range packages(t) {
		own, below, _ := strings.Cut(strings.TrimPrefix(p.ImportPath, module), "/")
		subject, _, _ := strings.Cut(below, "/")
		allowed, public := mayUse[own]
		if !public {
			if own != "cmd" && own != "examples" && (own != "internal" || !slices.Contains(subjects, subject)) {
				t.Errorf("%s is in no folder of the layout", p.ImportPath)
			}
			continue
		}
		checked[own] = true
		if own != "proto" {
			allowed = append([]string{"internal"}, allowed...)
		}
		for _, dep := range p.Deps {
			if strings.HasPrefix(dep, module) && !under(dep, own) && !under(dep, allowed...) {
				t.Errorf("%s depends on %s", p.ImportPath, dep)
			}
		}
	}
	if len(checked) != len(mayUse) {
		t.Errorf("found only %v", checked)
	}
}

// A program that embeds graphdist, node or nodetest must not get the command line's libraries with it.
func TestOnlyTheCommandUsesCobra(t *testing.T) {
	found := false
	for _, p := range packages(t) {
		uses := slices.Contains(p.Deps, "github.com/spf13/cobra") || slices.Contains(p.Deps, "github.com/spf13/pflag")
		found = found || uses
		if uses && !under(p.ImportPath, "cmd") {
			t.Errorf("%s depends on cobra", p.ImportPath)
		}
	}
	if !found {
		t.Error("no package uses cobra, so this test is out of date")
	}
}
