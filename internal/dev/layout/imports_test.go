package layout

import (
	"os/exec"
	"slices"
	"strings"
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

// impure is what the code of pathset and flood may not import itself.
var impure = []string{"net", "os", "time", "proto"}

// folder returns the first element of a path, within the module or the standard library.
func folder(path string) string {
	first, _, _ := strings.Cut(strings.TrimPrefix(path, module), "/")
	return first
}

func TestDirectionOfImports(t *testing.T) {
	out, err := exec.CommandContext(t.Context(), "go", "list", "-f",
		`{{.ImportPath}};{{join .Imports " "}};{{join .Deps " "}}`, module+"...").Output()
	if err != nil {
		t.Fatal(err)
	}
	checked := map[string]bool{}
	for line := range strings.Lines(string(out)) {
		fields := strings.Split(line, ";")
		path, own := fields[0], folder(fields[0])
		allowed, public := mayUse[own]
		if !public {
			if !slices.Contains([]string{"cmd", "internal", "examples"}, own) {
				t.Errorf("%s is in no folder of the layout", path)
			}
			continue
		}
		checked[own] = true
		for _, dep := range strings.Fields(fields[2]) {
			used := folder(dep)
			if strings.HasPrefix(dep, module) && used != own && !slices.Contains(allowed, used) &&
				(used != "internal" || own == "proto") {
				t.Errorf("%s depends on %s", path, dep)
			}
		}
		for _, imported := range strings.Fields(fields[1]) {
			if (own == "pathset" || own == "flood") && slices.Contains(impure, folder(imported)) {
				t.Errorf("%s is pure computation, and imports %s", path, imported)
			}
		}
	}
	if len(checked) != len(mayUse) {
		t.Errorf("found only %v", checked)
	}
}
