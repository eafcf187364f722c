package testbed

import (
	"bytes"
	"debug/elf"
	"encoding/binary"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/graphdist"
	"github.com/dtia-routing/dtia/internal/dev/testinput"
	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/node"
	"github.com/dtia-routing/dtia/region"
)

const (
	smallGraph = "1|2|p2p\n1|3|p2c\n2|3|p2c\n3|4|p2c\n"
	twoHosts   = `
[[host]]
name = "a"
address = "198.51.100.1"
ases = [2, 3]
distributor = true

[[host]]
name = "b"
address = "2001:db8::2"
ases = ["AS4"]
`
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func tempFile(t testing.TB, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// emptyProgram writes an ELF file with one segment and no code.
func emptyProgram(t *testing.T, segment elf.ProgType, machine elf.Machine) string {
	header := elf.Header64{
		Type: uint16(elf.ET_EXEC), Machine: uint16(machine), Version: 1, Phoff: 64, Ehsize: 64, Phentsize: 56, Phnum: 1,
	}
	copy(header.Ident[:], elf.ELFMAG+"\x02\x01\x01")
	data := must(binary.Append(must(binary.Append(nil, binary.LittleEndian, header)), binary.LittleEndian, elf.Prog64{
		Type: uint32(segment),
	}))
	return tempFile(t, "dtia", string(data))
}

// generate writes a testbed for an inventory, or with none for Compose.
func generate(t *testing.T, dir, graph, inventory string, options Options) (_ *Summary, err error) {
	t.Helper()
	if options.Binaries == nil {
		options.Binaries = []string{emptyProgram(t, elf.PT_LOAD, elf.EM_X86_64)}
	}
	if inventory != "" {
		if options.Inventory, err = ReadInventory(tempFile(t, "hosts.toml", inventory)); err != nil {
			return nil, err
		}
	}
	return Generate(dir, must(region.Read(strings.NewReader(graph), "graph")), options)
}

// contents maps the path of each file under a folder to what it holds.
func contents(dir string) map[string]string {
	all := map[string]string{}
	must(0, fs.WalkDir(os.DirFS(dir), ".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() {
			all[path] = string(must(os.ReadFile(filepath.Join(dir, path))))
		}
		return err
	}))
	return all
}

// wantKeys checks which of the region's secrets stand under a folder, by their content.
func wantKeys(t *testing.T, bed *Testbed, dir string, want ...string) {
	t.Helper()
	var got []string
	for name, secret := range contents(string(bed.Keys())) {
		for path, text := range contents(dir) {
			if filepath.Ext(name) == ".key" && strings.Contains(text, secret) {
				got = append(got, name)
				if mode := must(os.Stat(filepath.Join(dir, path))).Mode(); mode != 0o600 {
					t.Errorf("%s has mode %v", path, mode)
				}
			}
		}
	}
	slices.Sort(got)
	if !slices.Equal(got, want) {
		t.Errorf("%s holds the keys %v, want %v", dir, got, want)
	}
}

func endpoints(bed *Testbed) map[region.ASN]string {
	return must(bed.Graph()).Graph().Header().Endpoints
}

func TestBundles(t *testing.T) {
	bed := must(generate(t, t.TempDir(), smallGraph,
		"metrics = true\n"+twoHosts+"distributor = true\nbind = '::'\n", Options{})).Testbed
	wantKeys(t, bed, bed.path("hosts", "a"), "as2.key", "as3.key", "distributor.key", "gossip.key")
	wantKeys(t, bed, bed.path("hosts", "b"), "as4.key", "distributor.key", "gossip.key")
	want := map[region.ASN]string{2: "198.51.100.1:4182", 3: "198.51.100.1:4184", 4: "[2001:db8::2]:4182"}
	if got := endpoints(bed); !maps.Equal(got, want) {
		t.Errorf("endpoints %v, want %v", got, want)
	}
	for _, n := range bed.Nodes {
		config := must(node.LoadConfig(bed.ConfigPath(n)))
		err := config.Check()
		if err != nil || config.AllowFaults || config.AdminListen != "" || len(config.Distributors) != 2 {
			t.Errorf("%v has the config %+v: %v", n, config, err)
		}
	}
	if config := must(node.LoadConfig(bed.ConfigPath(bed.Nodes[2]))); config.Listen != "[::]:4182" ||
		config.Metrics != "[::]:4183" {
		t.Errorf("AS4 has the config %+v", config)
	}
	config := must(graphdist.LoadConfig(bed.ConfigPath(bed.Distributors[1])))
	if config.Gossip != "[::]:4181" || config.Advertise != "2001:db8::2" ||
		!slices.Contains(config.Join, "198.51.100.1:4181") {
		t.Errorf("the second distributor has the config %+v", config)
	}
}

func TestGeneratingAgain(t *testing.T) {
	dir := t.TempDir()
	again := func(graph, inventory string, sequence uint64, newKeys int) *Summary {
		t.Helper()
		s := must(generate(t, dir, graph, inventory, Options{}))
		if s.Sequence != sequence || s.NewKeys != newKeys {
			t.Errorf("graph %d and %d new keys, want %d and %d", s.Sequence, s.NewKeys, sequence, newKeys)
		}
		return s
	}
	again(smallGraph, twoHosts, 1, 3)
	before := contents(dir)
	again("# reordered\n3|4|p2c\n"+smallGraph, twoHosts, 1, 0)
	if !maps.Equal(before, contents(dir)) {
		t.Error("the same graph and inventory gave other files")
	}
	again(smallGraph+"2|4|p2c\n", twoHosts, 2, 0)
	again(smallGraph, twoHosts, 3, 0)

	// A lower AS joins host a, and moves no other.
	s := again(smallGraph, strings.Replace(twoHosts, "[2, 3]", "[1, 2, 3]", 1), 4, 1)
	if got := endpoints(s.Testbed); got[2] != "198.51.100.1:4182" || got[1] != "198.51.100.1:4186" {
		t.Errorf("endpoints %v", got)
	}
	s = again(smallGraph, strings.NewReplacer("[2, 3]", "[2]", `"AS4"`, "3", `"b"`, `"c"`).Replace(twoHosts), 5, 0)
	wantKeys(t, s.Testbed, s.path("hosts", "a"), "as2.key", "distributor.key", "gossip.key")
	wantKeys(t, s.Testbed, s.path("hosts"), "as2.key", "as3.key", "distributor.key", "gossip.key")
	if !slices.Equal(s.RemovedHosts, []string{"b"}) {
		t.Errorf("removed the hosts %v, want b", s.RemovedHosts)
	}
	after := contents(dir)
	for path, text := range before {
		if strings.HasPrefix(path, "keys/") && after[path] != text {
			t.Errorf("%s has changed", path)
		}
	}
}

func TestPrefixMapSequences(t *testing.T) {
	dir := t.TempDir()
	for i, c := range []struct {
		prefixes string
		sequence uint64
		size     int
	}{
		{"203.0.113.0/24 3", 1, 1}, {"203.0.113.0/24 3", 1, 1},
		{"203.0.113.0/24 3\n2001:db8:4::/48 4", 2, 2}, {"", 2, 2},
	} {
		var options Options
		if c.prefixes != "" {
			options.Prefixes = must(prefixmap.ReadFiles(tempFile(t, "prefixes.txt", c.prefixes)))
		}
		bed := must(generate(t, dir, smallGraph, twoHosts, options)).Testbed
		documents := must(node.LoadConfig(bed.ConfigPath(bed.Nodes[0]))).Documents
		signed := must(prefixmap.Verify(must(os.ReadFile(documents[1])), must(bed.Keys().SigningKeys())...))
		if signed.Version.Sequence != c.sequence || signed.Content.Len() != c.size {
			t.Errorf("run %d gave map %d with %d prefixes, want %+v",
				i, signed.Version.Sequence, signed.Content.Len(), c)
		}
	}
}

func TestGeneratingWithKeysMadeBefore(t *testing.T) {
	dir := t.TempDir()
	keys := pki.Dir(filepath.Join(dir, "keys"))
	must(0, keys.Init("ripe"))
	ca := must(os.ReadFile(keys.Path(pki.CAFile)))
	s := must(generate(t, dir, smallGraph, twoHosts, Options{}))
	if s.Region != "ripe" || !bytes.Equal(ca, must(os.ReadFile(s.path("hosts", "b", "as4", "keys", pki.CAFile)))) {
		t.Errorf("the testbed is for region %s, or has another CA", s.Region)
	}
}

func TestContainers(t *testing.T) {
	dir := t.TempDir()
	s := must(generate(t, dir, smallGraph, "", Options{Subnet: "10.9.0.0/29"}))
	wantKeys(t, s.Testbed, s.path("containers", "as3"), "as3.key")
	wantKeys(t, s.Testbed, s.path("image"))
	before := contents(dir)["docker-compose.yml"]
	// AS1 goes, and the new AS takes its address.
	s = must(generate(t, dir, "2|3|p2c\n3|4|p2c\n3|9|p2c\n", "", Options{}))
	want := map[region.ASN]string{9: "10.9.0.3:4179", 2: "10.9.0.4:4179", 3: "10.9.0.5:4179", 4: "10.9.0.6:4179"}
	if got := endpoints(s.Testbed); !maps.Equal(got, want) {
		t.Errorf("endpoints %v, want %v", got, want)
	}
	after := contents(dir)["docker-compose.yml"]
	if !strings.Contains(before, "  as1:") || strings.Contains(after, "  as1:") || !strings.Contains(after, "  as9:") {
		t.Errorf("the services did not follow the graph:\n%s", after)
	}
}

func TestRefusals(t *testing.T) {
	host := func(more string) string { return "[[host]]\naddress = '198.51.100.1'\n" + more + "\n" }
	one := host("ases = [1]")
	for _, c := range []struct {
		graph, inventory string
		options          Options
		want             string
	}{
		{inventory: "#", want: "no host runs an AS"},
		{inventory: host("asns = [1]"), want: `hosts.toml:3: unknown key "host.asns"; did you mean "host.ases"?`},
		{inventory: host("ases = ['x']"), want: "hosts.toml:3"},
		{inventory: host("ases = [7]"), want: "AS7, on 198.51.100.1, is not in the graph"},
		{inventory: host("ases = [1, 1]"), want: "AS1 is listed twice"},
		{inventory: host("ases = [1]\nname = '../x'"), want: "name must be"},
		{inventory: host("ases = [1]\nssh = '-oProxyCommand=x'"), want: "ssh must be"},
		{inventory: host("ases = [1]\nssh = 'a@{{ b }}'"), want: "ssh must be"},
		{inventory: host("ases = [1]\nbinary = 'absent'"), want: "the binary of 198.51.100.1"},
		{inventory: one, options: Options{IP: true}, want: "use --tunnel"},
		{options: Options{IP: true, Tunnel: true}, want: "--ip=false"},
		{
			inventory: "[[host]]\nases = [1]\naddress = '100.64.3.4'", options: Options{Tunnel: true},
			want: "among those that --tunnel gives",
		},
		{inventory: host("ases = [1]\nbind = 'eth0'"), want: "bind must be"},
		{inventory: host("ases = [1]\nfirst_port = 179"), want: "first_port is 179"},
		{inventory: host("ases = [1]\nfirst_port = 65533"), want: "first_port is 65533"},
		{inventory: one + host("ases = [2]"), want: "two hosts are named"},
		{inventory: one + host("ases = [2]\nname = 'b'"), want: "would both use 198.51.100.1:4182"},
		{inventory: one + host("name = 'b'"), want: "b runs nothing"},
		{inventory: "[[host]]\nases = [1]\naddress = 'a.example:4179'", want: "without a port"},
		{inventory: "[[host]]\nases = [1]\naddress = '-oProxyCommand=x'", want: "address must be"},
		{inventory: "[[host]]\nases = [1]\naddress = '198.51.100.300'", want: "address must be"},
		{inventory: "[[host]]\nases = [1]\naddress = '0.0.0.0'", want: "address must be"},
		{
			inventory: host("ases = [1]\ndistributor = true") + "[[host]]\naddress = 'b.example'\ndistributor = true",
			want:      "must be an IP address",
		},
		{inventory: "commands = {crash = ['x']}\n" + one, want: "both crash and start"},
		{inventory: "commands = {crash = ['x', '{as}'], start = ['x']}\n" + one, want: "{as} stands for nothing"},
		{inventory: "timers = {hello_multiplier = 1000}\n" + one, want: "hosts.toml: hello_multiplier is 1000"},
		{inventory: "region = 'a b'\n" + one, want: "a b"},
		{graph: "1|2|p2c\n2|3|p2c\n3|1|p2c\n", want: "cycle"},
		{options: Options{Subnet: "10.9.0.0/30"}, want: "room for 0 nodes"},
		{options: Options{Subnet: "10.9.0.1/24"}, want: "not an IPv4 subnet"},
		{options: Options{Binaries: []string{emptyProgram(t, elf.PT_INTERP, elf.EM_X86_64)}}, want: "CGO_ENABLED=0"},
		{options: Options{Binaries: []string{tempFile(t, "dtia", "#!/bin/sh\n")}}, want: "not a Linux program"},
	} {
		if c.graph == "" {
			c.graph = smallGraph
		}
		_, err := generate(t, t.TempDir(), c.graph, c.inventory, c.options)
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}

func TestAFolderInUseIsLeftAlone(t *testing.T) {
	foreign, own := filepath.Dir(tempFile(t, "notes.txt", "mine")), t.TempDir()
	must(generate(t, own, smallGraph, twoHosts, Options{}))
	for _, c := range []struct{ dir, inventory, want string }{
		{foreign, twoHosts, "holds notes.txt and is not a testbed"},
		{own, "", "is a testbed for hosts"},
		{own, "region = 'other'\n" + twoHosts, "holds the keys of region testbed"},
		{own, "timers = {hello_multiplier = 1000}\n" + twoHosts, "hello_multiplier"},
	} {
		before := contents(c.dir)
		_, err := generate(t, c.dir, smallGraph+"2|4|p2c\n", c.inventory, Options{})
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
		if !maps.Equal(before, contents(c.dir)) {
			t.Errorf("the folder changed despite %q", c.want)
		}
	}
}

func TestInstallScript(t *testing.T) {
	dir, root := t.TempDir(), t.TempDir()
	script := func(args ...string) (string, error) {
		// The stand-in passes the check of each config.
		must(0, os.WriteFile(filepath.Join(dir, "hosts", "a", "dtia"), []byte("#!/bin/sh\n"), 0o755))
		cmd := exec.Command(filepath.Join(dir, "hosts", "a", "dtia-host"), args...)
		cmd.Env = append(os.Environ(), "DESTDIR="+root)
		output, err := cmd.CombinedOutput()
		return string(output), err
	}
	bed := must(generate(t, dir, smallGraph, twoHosts, Options{})).Testbed
	must(script("install"))
	wantKeys(t, bed, root, "as2.key", "as3.key", "distributor.key", "gossip.key")
	if err := must(node.LoadConfig(filepath.Join(root, "etc/dtia/as3/config.toml"))).Check(); err != nil {
		t.Error(err)
	}
	t.Run("units", func(t *testing.T) {
		testinput.Programs(t, "systemd-analyze")
		for _, name := range []string{"dtia-node@.service", "dtia-distributor.service"} {
			text := strings.ReplaceAll(contents(root)["etc/systemd/system/"+name],
				"/usr/local/bin/dtia", root+"/usr/local/bin/dtia")
			unit := tempFile(t, name, text)
			output, err := exec.Command("systemd-analyze", "verify", unit).CombinedOutput()
			if err != nil || bytes.Contains(output, []byte("dtia")) {
				t.Errorf("%s: %v\n%s", name, err, output)
			}
		}
	})
	for _, name := range []string{"as4", "..", "as2 as3"} {
		if output, err := script("wipe", name); err == nil || !strings.Contains(output, "usage") {
			t.Errorf("wipe %q: %v, %s", name, err, output)
		}
	}

	must(generate(t, dir, smallGraph, strings.Replace(twoHosts, "[2, 3]", "[2]", 1), Options{}))
	must(script("install"))
	wantKeys(t, bed, root, "as2.key", "distributor.key", "gossip.key")
	must(script("uninstall"))
	if left := contents(root); len(left) > 0 {
		t.Errorf("uninstalling left %v", slices.Collect(maps.Keys(left)))
	}
	must(0, os.MkdirAll(filepath.Join(root, "etc/dtia/as2"), 0o755))
	if output, err := script("install"); err == nil || !strings.Contains(output, "not installed from a bundle") {
		t.Errorf("installing over another's node: %v, %s", err, output)
	}
}

func TestStoredManifest(t *testing.T) {
	bed := must(Open(filepath.Join("testdata", "v1")))
	want := Service{AS: 10, Host: "north", Address: "198.51.100.1", Slot: 1, Port: 4184, Admin: true}
	if len(bed.Nodes) != 6 || !reflect.DeepEqual(bed.Nodes[2], want) || !bed.AllowFaults ||
		len(bed.Distributors) != 2 || bed.Commands.Wipe[3] != "wipe" {
		t.Errorf("read %+v", bed)
	}
	text := contents(bed.Dir)[manifestFile]
	for damaged, want := range map[string]string{
		strings.Replace(text, `"format": 1`, `"format": 2`, 1): "format 2",
		strings.Replace(text, `"north"`, `"../.."`, 1):         "damaged",
		text[:len(text)/2]: manifestFile,
	} {
		_, err := Open(filepath.Dir(tempFile(t, manifestFile, damaged)))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzInventory(f *testing.F) {
	f.Add(twoHosts)
	f.Add(string(must(os.ReadFile(filepath.Join("..", "..", "..", "examples", "testbed", "hosts.toml")))))
	g := must(region.Read(strings.NewReader(smallGraph), "graph"))
	f.Fuzz(func(t *testing.T, text string) {
		inventory, err := ReadInventory(tempFile(t, "hosts.toml", text))
		if err != nil {
			return
		}
		if bed, err := layOut(&Testbed{}, g, Options{Inventory: inventory}); err == nil && bed.check() != nil {
			t.Errorf("the testbed would not open again: %v", bed.check())
		}
	})
}
