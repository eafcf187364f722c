package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/internal/deploy/testbed"
	"github.com/dtia-routing/dtia/internal/deploy/testbed/remote"
	"github.com/dtia-routing/dtia/internal/web"
	"github.com/dtia-routing/dtia/region"
)

func TestGenerateKeepsItsFlags(t *testing.T) {
	t.Parallel()
	h := generateHosts(t, "tunnel = true\n")
	dtia(t, "testbed", "generate", h.graph, "-o", h.dir).want(t, 0, "--inventory "+h.inventory)
	dtia(t, "testbed", "address", "10", "--testbed", h.dir).want(t, 0, "100.64.2.1")
	dtia(t, "testbed", "generate", h.graph, "-o", h.dir, "--hello", "1s").want(t, 2, "are for containers")
	dtia(t, "testbed", "generate", h.graph, "-o", h.dir, "--tunnel=false").want(t, 0)
	dtia(t, "testbed", "generate", h.graph, "-o", h.dir).want(t, 0, "--tunnel=false")
	dtia(t, "testbed", "address", "10", "--testbed", h.dir).want(t, 2, "generate it with --tunnel")
	dtia(t, "testbed", "up", h.dir).want(t, 2, "has a loopback address")

	// The header of an ELF file with no segments will do for a static program.
	self, err := os.ReadFile("/bin/sh")
	fatalIf(t, err)
	clear(self[24:64])
	dir, binary := t.TempDir(), tempFile(t, "dtia", string(self[:64]))
	generate := func(flags ...string) outcome {
		return dtia(t, append([]string{"testbed", "generate", h.graph, "-o", dir}, flags...)...)
	}
	const kept = "--active AS1,AS10 --hello 1s --ip\n"
	generate("--binary", binary, "--ip", "--hello", "1s", "--active", "1,10").want(t, 0, kept)
	generate().want(t, 0, "Nodes: 2", binary+" "+kept)

	// The first release stored no flags.
	manifest := filepath.Join(dir, "testbed.json")
	text, err := os.ReadFile(manifest)
	fatalIf(t, err)
	fatalIf(t, os.WriteFile(manifest, []byte(strings.Replace(string(text), `"flags"`, `"other"`, 1)), 0o600))
	generate("--binary", binary).want(t, 0, kept)

	generate("--tunnel").want(t, 2, "--ip=false")
	generate("--ip=false", "--active=", "--hello=0").want(t, 0, "Nodes: 7", binary+"\n")
}

func TestUpSaysHowToInstallAnsible(t *testing.T) {
	h := generateHosts(t, "")
	// The hosts are never called, since there is no program to call them.
	inventory := tempFile(t, "hosts.toml", "[[host]]\naddress = '127.0.0.2'\nssh = 'localhost'\nases = [1]\n")
	dtia(t, "testbed", "generate", h.graph, "-o", h.dir, "--inventory", inventory).want(t, 0)
	t.Setenv("PATH", t.TempDir())
	dtia(t, "testbed", "up", h.dir).want(t, 2, "apt install ansible-core")
}

func TestCommandsReachATestbed(t *testing.T) {
	t.Parallel()
	h := generateHosts(t, "allow_faults = true\n"+pipeCommands)
	h.start(t)
	at := func(args ...string) outcome { return dtia(t, append(args, "--testbed", h.dir)...) }
	at("status", "--as", "10").want(t, 0, "AS10 in region testbed", "Version")
	at("status").want(t, 2, "--as 1")
	at("status", "--as", "200").want(t, 2, "no node for AS200")
	at("ping", "--as", "101", "2", "--count", "1").want(t, 0)
	at("link", "down", "10", "101").want(t, 0)
	eventually(t, "the loss of AS101", func() bool { return at("routes", "--as", "10", "--to", "101").status == 1 })
	at("graph", "history").want(t, 0)

	bed, err := testbed.Open(h.dir)
	fatalIf(t, err)
	m, err := remote.NewMap(t.Context(), bed)
	fatalIf(t, err)
	state, err := m.State(t.Context())
	if err != nil || state.Faults[region.NewLink(10, 101)] != web.Down {
		t.Errorf("the map has the faults %v: %v", state.Faults, err)
	}
	for _, step := range []string{"up 10 101", "crash 2"} {
		_, err = m.Step(t.Context(), step)
		fatalIf(t, err)
	}
	eventually(t, "the map to follow", func() bool {
		state, _ := m.State(t.Context())
		return len(state.Faults) == 0 && len(state.Crashed) == 1 && state.Crashed[2]
	})
	_, err = m.Step(t.Context(), "start 2")
	fatalIf(t, err)

	// No node has read the new CA, so the operator must not get a certificate from it.
	rotate := func(args ...string) outcome {
		return dtia(t, append([]string{"pki", "rotate", "ca", "--keys", filepath.Join(h.dir, "keys")}, args...)...)
	}
	rotate("begin").want(t, 0)
	rotate("switch").want(t, 1, "would lock out", "AS1 on north")
	dtia(t, "testbed", "generate", h.graph, "-o", h.dir).want(t, 0)
	for _, n := range bed.Nodes {
		fatalIf(t, bed.Do(t.Context(), testbed.Crash, n))
		fatalIf(t, bed.Do(t.Context(), testbed.Start, n))
	}
	h.wantSound(t)
	rotate("switch").want(t, 0)
	rotate("finish").want(t, 1, "would lock out")
	rotate("finish", "--force").want(t, 0)
}

func TestScenarioOnRegions(t *testing.T) {
	if testing.Short() {
		t.Skip("runs processes on the real clock")
	}
	t.Parallel()
	h := generateHosts(t, "allow_faults = true\n"+pipeCommands)
	h.graph = tempFile(t, "world.txt", "1|2|p2p\n1|10|p2c\n2|20|p2c\n10|101|p2c\n20|100|p2c\n")
	homes := tempFile(t, "regions.csv", "1,a\n10,a\n101,a\n2,b\n20,b\n100,b\n")
	dtia(t, "testbed", "generate", h.graph, "--regions", homes, "-o", h.dir).want(t, 0, "regions a, b", "Nodes: 8")
	h.start(t)
	dtia(t, "testbed", "publish", h.dir).want(t, 0, "region a", "region b")
	dtia(t, "status", "--testbed", h.dir, "--as", "1@b").want(t, 0, "AS1 in region b")
	h.test(t, "publish "+h.graph).want(t, 2, "use 'generate' and 'up'")
	h.test(t, `
		expect delivered 101 100
		down 1@a 1@b
		crash 1
		start 1
		expect dropped 101 100
		up 1@a 1@b
		expect delivered 101 100
		down 2 20
		expect exact
		down 2@a 2@b`).want(t, 0, "PASS")
	h.wantSound(t)
}
