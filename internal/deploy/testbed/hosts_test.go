package testbed

import (
	"debug/elf"
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/node"
	"github.com/dtia-routing/dtia/region"
)

// wantText checks that a file of a testbed holds each part, or for one that begins with ! lacks the rest of it.
func wantText(t *testing.T, bed *Testbed, path string, parts ...string) {
	t.Helper()
	text := string(must(os.ReadFile(bed.path(path))))
	for _, part := range parts {
		if part, lacks := strings.CutPrefix(part, "!"); strings.Contains(text, part) == lacks {
			t.Errorf("%s holds %q: %t\n%s", path, part, lacks, text)
		}
	}
}

func TestTunnelsOnHosts(t *testing.T) {
	dir := t.TempDir()
	bed := must(generate(t, dir, smallGraph, twoHosts, Options{Tunnel: true})).Testbed
	const unit = "/systemd/dtia-node@.service"
	wantText(t, bed, "hosts/a"+unit, "host-node", "DeviceAllow=/dev/net/tun", "!CAP_NET_ADMIN")
	wantText(t, bed, "hosts/b"+unit, "!host-node", "DeviceAllow=/dev/net/tun", "CAP_NET_ADMIN", "!CAP_NET_BIND")
	wantText(t, bed, "hosts/a/dtia-host", `as3) echo "dtia-1 100.64.1.1/32 fd00:179:1::1/128"`)
	wantText(t, bed, "hosts/b/dtia-host", `as4) echo "host 100.64.2.1/32 fd00:179:2::1/128"`)

	// An AS keeps its addresses when a lower one comes, and when it moves.
	moved := strings.NewReplacer("[2, 3]", "[1, 2]", `"AS4"`, "3, 4").Replace(twoHosts)
	bed = must(generate(t, dir, smallGraph, moved, Options{Tunnel: true})).Testbed
	for a, want := range map[region.ASN]string{1: "100.64.3.1", 2: "100.64.0.1", 3: "100.64.1.1", 4: "100.64.2.1"} {
		if got := must(bed.Addresses(a))[0]; got.String() != want {
			t.Errorf("%v has the address %v, want %s", a, got, want)
		}
	}
	bed = must(generate(t, dir, smallGraph, moved, Options{})).Testbed
	wantText(t, bed, "hosts/a"+unit, "!tun", "!dtia-network")
	if left := must(bed.document(graphsync.Prefixes)).Prefixes.Len(); left != 0 {
		t.Errorf("without tunnels the map keeps %d prefixes", left)
	}
}

func TestGateway(t *testing.T) {
	inventory := func(ases, neighbor string) string {
		return "[[host]]\nname = 'g'\naddress = '198.51.100.1'\nases = [" + ases + "]\n" +
			"[[host.bgp.neighbor]]\npassword = 'secret'\n" + neighbor
	}
	const provider = "asn = 1\naddress = '192.0.2.1'\n"
	bed := must(generate(t, t.TempDir(), smallGraph, inventory("3", provider), Options{Tunnel: true})).Testbed
	path := bed.ConfigPath(bed.Nodes[0])
	if bgp := must(node.LoadConfig(path)).BGP; bgp.Neighbors[0].Password != "secret" ||
		must(os.Stat(path)).Mode() != 0o600 {
		t.Errorf("the config has %+v, or is open to others", bgp)
	}
	wantText(t, bed, "hosts/g/systemd/dtia-node@.service", "CAP_NET_BIND_SERVICE", "AF_PACKET")
	for _, c := range []struct {
		inventory, want string
		tunnel          bool
	}{
		{inventory("3", provider), "set tunnel = true", false},
		{inventory("2, 3", provider), "exactly one AS", true},
		{inventory("3", "asn = 4\naddress = '192.0.2.1'\n"), "the BGP neighbours of g", true},
	} {
		_, err := generate(t, t.TempDir(), smallGraph, c.inventory, Options{Tunnel: c.tunnel})
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

func TestMixedArchitectures(t *testing.T) {
	dir := t.TempDir()
	amd, arm := emptyProgram(t, elf.PT_LOAD, elf.EM_X86_64), emptyProgram(t, elf.PT_LOAD, elf.EM_AARCH64)
	own := "binary = '" + emptyProgram(t, elf.PT_LOAD, elf.EM_RISCV) + "'\n"
	bed := must(generate(t, dir, smallGraph, twoHosts+own, Options{Binaries: []string{amd, arm}})).Testbed
	wantText(t, bed, "ansible/inventory.yml",
		`"x86_64": {file: "dtia",`, `"aarch64": {file: "dtia.aarch64",`, `"riscv": {file: "dtia",`)
	if files := contents(dir); files["hosts/a/dtia.aarch64"] != string(must(os.ReadFile(arm))) ||
		files["hosts/b/dtia.aarch64"] != "" {
		t.Error("the program for aarch64 is not in the bundle of a alone")
	}
	must(generate(t, dir, smallGraph, twoHosts, Options{Binaries: []string{amd}}))
	wantText(t, bed, "ansible/inventory.yml", "!aarch64", "!riscv")
	if _, err := generate(t, dir, smallGraph, twoHosts, Options{Binaries: []string{amd, amd}}); err == nil {
		t.Error("two programs for one architecture were accepted")
	}
}

func TestRetiredHosts(t *testing.T) {
	dir := t.TempDir()
	alone := twoHosts[:strings.LastIndex(twoHosts, "[[host]]")]
	for i, c := range []struct{ inventory, want string }{
		{twoHosts + "ssh = 'me@b.example'\n", ""},
		// Clearing the old name would take the services of the new one.
		{strings.Replace(twoHosts, `"b"`, `"c"`, 1) + "ssh = 'me@b.example'\n", ""},
		{alone, "me@b.example"}, {alone, "me@b.example"},
		{twoHosts + "ssh = 'me@b.example'\n", ""},
	} {
		bed := must(generate(t, dir, smallGraph, c.inventory, Options{})).Testbed
		if got := strings.Join(slices.Collect(maps.Values(bed.Retired)), " "); got != c.want {
			t.Errorf("run %d has retired %q, want %q", i, got, c.want)
		}
		if archives := must(os.ReadDir(bed.path("ansible", "bundles"))); len(archives) != len(bed.HostNames()) {
			t.Errorf("run %d has left the archives %v", i, archives)
		}
	}
}

func TestRegions(t *testing.T) {
	const graph = "1|2|p2p\n1|3|p2c\n2|4|p2c\n"
	homes := map[region.ASN]string{1: "x", 3: "x", 2: "y", 4: "y"}
	s := must(generate(t, t.TempDir(), graph, "", Options{Homes: homes, Tunnel: true}))
	bed := must(Open(s.Dir))
	var names []string
	for _, n := range bed.Nodes {
		names = append(names, n.Name())
		config := must(node.LoadConfig(bed.ConfigPath(n)))
		if err := config.Check(); err != nil || len(config.Documents) != 3 ||
			must(pki.Dir(config.Keys).Region()) != n.Region {
			t.Errorf("%v has the config %+v: %v", n, config, err)
		}
	}
	if got := strings.Join(names, " "); got != "as1 as1-y as2 as2-x as3 as4" {
		t.Errorf("the nodes are %s", got)
	}
	x, away := bed.Parts()[0], directory.Presence{AS: 1, Region: "y"}
	if got := must(x.document(graphsync.Directory)).Directory.Endpoint(away); got != must(bed.Node(away)).Endpoint() {
		t.Errorf("the directory has %v at %q", away, got)
	}
	if got := must(x.document(graphsync.Prefixes)).Prefixes.Len(); got != 8 {
		t.Errorf("the map has %d prefixes, want two for each AS", got)
	}
	var targets []struct{ Targets []string }
	must(0, json.Unmarshal(must(os.ReadFile(bed.path(targetsFile))), &targets))
	if len(targets) != 7 || targets[1].Targets[0] != "10.179.0.3:9179" {
		t.Errorf("the targets are %v", targets)
	}

	// The other region must learn of a new CA, or it would close its borders.
	must(bed.Parts()[1].Keys().Rotate(pki.CA, pki.Begin))
	must(bed.Refresh())
	if cas := must(x.document(graphsync.Directory)).Directory.Region("y").CAs; len(cas) != 2 {
		t.Errorf("x knows %d CAs of y", len(cas))
	}
	if whole, part := OfKeys(x.Keys()); whole == nil || part.Region != "x" {
		t.Errorf("the keys of x belong to %v", part)
	}
}

func TestRefresh(t *testing.T) {
	dir := t.TempDir()
	bed := must(generate(t, dir, smallGraph, twoHosts, Options{Tunnel: true})).Testbed
	before := contents(dir)
	if renewed := must(bed.Refresh()); len(renewed) > 0 || !maps.Equal(before, contents(dir)) {
		t.Errorf("with nothing to do, it renewed %v or changed a file", renewed)
	}
	must(bed.Keys().IssueAll([]string{"2", "operator", "77"}, renewBefore-time.Hour))
	must(0, bed.Keys().Retire(pki.Peer{Role: pki.Node, AS: 4}))
	must(bed.Keys().IssueAll([]string{"4"}, pki.DefaultLifetime))
	must(bed.Keys().Rotate(pki.SigningKey, pki.Begin))
	must(bed.Keys().Rotate(pki.SigningKey, pki.Switch))
	if renewed := must(bed.Refresh()); len(renewed) != 2 || renewed[0].AS != 2 || renewed[1].Role != pki.Operator {
		t.Errorf("renewed %v, want AS2 and the operator", renewed)
	}
	must(bed.Keys().Rotate(pki.SigningKey, pki.Finish))
	must(bed.Refresh())
	for _, n := range bed.Nodes {
		config := must(node.LoadConfig(bed.ConfigPath(n)))
		if err := config.Check(); err != nil || must(pki.Dir(config.Keys).Identity(pki.Node, n.AS)).Warning() != "" {
			t.Errorf("%v: %v, or its certificate is near its end", n, err)
		}
	}
	if key := filepath.Join("hosts", "b", "as4", "keys", "as4.key"); contents(dir)[key] == before[key] {
		t.Error("the bundle keeps a revoked key")
	}
}

func TestRevokedServiceGetsNoKeyUnasked(t *testing.T) {
	dir := t.TempDir()
	bed := must(generate(t, dir, smallGraph, twoHosts, Options{})).Testbed
	for _, holder := range []pki.Peer{{Role: pki.Distributor}, {Role: pki.Node, AS: 4}} {
		must(0, bed.Keys().Retire(holder))
		before := contents(dir)
		_, errRefresh := bed.Refresh()
		_, errGenerate := generate(t, dir, smallGraph, twoHosts, Options{})
		for _, err := range []error{errRefresh, errGenerate} {
			if err == nil || !strings.Contains(err.Error(), "dtia pki issue "+holder.FileName()) {
				t.Errorf("with %v revoked, got %v", holder, err)
			}
		}
		if !maps.Equal(before, contents(dir)) {
			t.Errorf("with %v revoked, a file was changed", holder)
		}
		must(bed.Keys().IssueAll([]string{holder.FileName()}, pki.DefaultLifetime))
		must(bed.Refresh())
	}
	must(0, bed.Keys().Retire(pki.Peer{Role: pki.Node, AS: 4}))
	must(generate(t, dir, smallGraph, twoHosts[:strings.LastIndex(twoHosts, "[[host]]")], Options{}))
}

func TestOnlyChangedContainersRestart(t *testing.T) {
	dir := t.TempDir()
	binaries := []string{emptyProgram(t, elf.PT_LOAD, elf.EM_X86_64)}
	last := must(must(generate(t, dir, smallGraph, "", Options{Binaries: binaries})).StartDigests())
	for _, c := range []struct {
		graph   string
		options Options
		want    string
	}{
		{smallGraph + "2|4|p2c\n3|5|p2c\n", Options{Binaries: binaries}, "as5"},
		{smallGraph, Options{Binaries: binaries, IP: true}, "as1 as2 as3 as4"},
		{smallGraph + "2|4|p2c\n", Options{Binaries: binaries, IP: true}, "as2 as4"},
	} {
		now := must(must(generate(t, dir, c.graph, "", c.options)).StartDigests())
		changed := slices.DeleteFunc(slices.Sorted(maps.Keys(now)),
			func(name string) bool { return now[name] == last[name] })
		if got := strings.Join(changed, " "); got != c.want {
			t.Errorf("%q would restart %q, want %q", c.graph, got, c.want)
		}
		last = now
	}
}
