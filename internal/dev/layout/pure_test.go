package layout

import (
	"go/ast"
	"go/parser"
	"go/token"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// pure are the folders whose code owns no socket, clock or goroutine, so that the simulator and a node can both run it.
var pure = []string{"pathset", "flood", "internal/route"}

// sockets are the packages that pure code may not import, with all below them but net/netip.
var sockets = []string{
	"net", "os", "syscall", "golang.org/x/net", "golang.org/x/sys", "github.com/quic-go", "github.com/vishvananda",
	"connectrpc.com", "golang.org/x/sync", module + "internal/transport", module + "internal/lab", module + "node",
}

// clocks are the functions that read the clock or wait for it, by package. Values of time are allowed.
var clocks = map[string][]string{
	"time":        {"Now", "Since", "Until", "Sleep", "After", "AfterFunc", "Tick", "NewTimer", "NewTicker"},
	"context":     {"WithTimeout", "WithTimeoutCause", "WithDeadline", "WithDeadlineCause", "AfterFunc"},
	"timestamppb": {"Now"},
}

// impurities lists what a file does that pure code may not.
func impurities(file *ast.File) []string {
	var found []string
	imported := map[string]string{}
	for _, spec := range file.Imports {
		name := strings.Trim(spec.Path.Value, `"`)
		if name != "net/netip" &&
			slices.ContainsFunc(sockets, func(s string) bool { return strings.HasPrefix(name+"/", s+"/") }) {
			found = append(found, "imports "+name)
		}
		local := path.Base(name)
		if spec.Name != nil {
			local = spec.Name.Name
		}
		imported[local] = path.Base(name)
	}
	for n := range ast.Preorder(file) {
		switch n := n.(type) {
		case *ast.GoStmt:
			found = append(found, "starts a goroutine")
		case *ast.SelectorExpr:
			x, ok := n.X.(*ast.Ident)
			if ok && slices.Contains(clocks[imported[x.Name]], n.Sel.Name) {
				found = append(found, "uses the clock")
			} else if ok && imported[x.Name] == "sync" && n.Sel.Name == "WaitGroup" {
				found = append(found, "starts a goroutine")
			}
		}
	}
	return found
}

func TestPurePackages(t *testing.T) {
	all := packages(t)
	for _, folder := range pure {
		if !slices.ContainsFunc(all, func(p pkg) bool { return under(p.ImportPath, folder) }) {
			t.Errorf("no package is under %s", folder)
		}
	}
	for _, p := range all {
		if !under(p.ImportPath, pure...) {
			continue
		}
		for _, dep := range p.Deps {
			if under(dep, "internal/transport") {
				t.Errorf("%s is pure, and depends on %s", p.ImportPath, dep)
			}
		}
		for _, name := range slices.Concat(p.GoFiles, p.IgnoredGoFiles) {
			if strings.HasSuffix(name, "_test.go") {
				continue
			}
			file, err := parser.ParseFile(token.NewFileSet(), filepath.Join(p.Dir, name), nil, 0)
			if err != nil {
				t.Fatal(err)
			}
			for _, what := range impurities(file) {
				t.Errorf("%s is pure, and its %s %s", p.ImportPath, name, what)
			}
			for _, spec := range file.Imports {
				if under(p.ImportPath, "pathset", "flood") && under(strings.Trim(spec.Path.Value, `"`), "proto") {
					t.Errorf("%s knows no wire format, and its %s imports %s", p.ImportPath, name, spec.Path.Value)
				}
			}
		}
	}
}

func TestImpuritiesAreFound(t *testing.T) {
	for source, want := range map[string]string{
		`import ("net/netip"; "time"); var a netip.Addr; var d = time.Second; var t time.Time`: "",

		`import "net/http"`:                      "imports net/http",
		`import clock "time"; var f = clock.Now`: "uses the clock",
		`func f() { go f() }`:                    "starts a goroutine",
		`import "sync"; var g sync.WaitGroup`:    "starts a goroutine",
	} {
		file, err := parser.ParseFile(token.NewFileSet(), "", "package p; "+source, 0)
		if err != nil {
			t.Fatal(err)
		}
		if got := strings.Join(impurities(file), ", "); got != want {
			t.Errorf("%s: %q, want %q", source, got, want)
		}
	}
}
