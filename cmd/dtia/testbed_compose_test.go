//go:build compose

package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dtia-routing/dtia/internal/deploy/testbed"
)

// containers is a Compose testbed that is up until the test ends.
type containers struct {
	hosts
	compose []string
}

func (c containers) run(t *testing.T, words ...string) string {
	t.Helper()
	// Cleaning up runs commands after the test's context has ended.
	cmd := exec.CommandContext(context.WithoutCancel(t.Context()), words[0], words[1:]...)
	var complaints strings.Builder
	cmd.Dir, cmd.Stderr = c.dir, &complaints
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("%q: %v\n%s%s", words, err, output, &complaints)
	}
	return strings.TrimSpace(string(output))
}

func (c containers) runCompose(t *testing.T, args ...string) string {
	t.Helper()
	return c.run(t, slices.Concat(c.compose, args)...)
}

func startContainers(t *testing.T, flags ...string) containers {
	t.Helper()
	c := containers{
		hosts{dir: filepath.Join(shortDir(t), "bed"), graph: testbedExample("region.txt")}, []string{
			"docker", "compose",
		},
	}
	if exec.Command("docker", "compose", "version").Run() != nil {
		c.compose = []string{"docker-compose"}
	}
	binary := filepath.Join(t.TempDir(), "dtia")
	build := exec.Command("go", "build", "-o", binary, ".")
	build.Env, build.Stderr = append(os.Environ(), "CGO_ENABLED=0"), t.Output()
	fatalIf(t, build.Run())
	began := time.Now()
	// This keeps clear of a testbed on the default subnet.
	subnet := fmt.Sprintf("10.179.%d.0/24", 16+rand.IntN(200))
	dtia(t, append([]string{"testbed", "generate", c.graph, "--compose", "--binary", binary,
		"--subnet", subnet, "-o", c.dir}, flags...)...).want(t, 0)
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(c.runCompose(t, "logs", "--no-color", "--tail", "30"))
		}
		c.runCompose(t, "down", "--rmi", "all", "--remove-orphans", "--timeout", "5")
	})
	dtia(t, "testbed", "up", c.dir).want(t, 0, "started as10", "published version 1")
	t.Log("the containers are up after", time.Since(began).Round(time.Second))
	return c
}

// awaitRoute waits until a node, asked on its own socket, has a route or has none.
func (c containers) awaitRoute(t *testing.T, from, to string, reachable bool) {
	t.Helper()
	config := filepath.Join(c.dir, "containers", "as"+from, "config.toml")
	eventually(t, fmt.Sprintf("AS%s reaching AS%s to be %v", from, to, reachable), func() bool {
		return dtia(t, "routes", "--config", config, "--to", to).status == map[bool]int{true: 0, false: 1}[reachable]
	})
}

func TestComposeTestbedRecovers(t *testing.T) {
	c := startContainers(t, "--ip")
	bed, err := testbed.Open(c.dir)
	fatalIf(t, err)
	as10, as20 := bed.Project+"-as10", bed.Project+"-as20"
	inspect := func(id, format string) string { return c.run(t, "docker", "inspect", "--format", format, id) }

	dtia(t, "lab", "test", "--testbed", c.dir, c.graph, testbedExample("ip.scenario")).want(t, 0, "PASS")
	// AS100 is a customer of both AS10 and AS20, and carries nothing between them.
	c.test(t, "down 1 10\ndown 10 20\nexpect ip 101 100\nexpect ip 100 200\nexpect ip 101 200").
		want(t, 1, "no route to", "2 of 3")

	started := inspect(as10, "{{.State.StartedAt}}")
	dtia(t, "lab", "test", "--testbed", c.dir, c.graph, testbedExample("recovery.scenario")).want(t, 0, "PASS")
	if inspect(as10, "{{.State.StartedAt}}") == started {
		t.Error("the scenario did not restart the container of AS10")
	}
	c.test(t, "distributor down\ncrash 100 wipe\nstart 100\nexpect exact\ncrash 1").want(t, 0, "PASS")
	c.wantSound(t)

	// The same by Docker alone, so that no node takes part in its own fault.
	network := inspect(as20, "{{range $name, $_ := .NetworkSettings.Networks}}{{$name}}{{end}}")
	c.run(t, "docker", "kill", as10)
	c.awaitRoute(t, "1", "101", false)
	c.awaitRoute(t, "100", "1", true)
	c.run(t, "docker", "network", "disconnect", network, as20)
	c.awaitRoute(t, "100", "1", false)
	c.awaitRoute(t, "1", "100", false)
	c.awaitRoute(t, "20", "2", false)
	at := slices.IndexFunc(bed.Nodes, func(s testbed.Service) bool { return s.AS == 20 })
	c.run(t, "docker", "start", as10)
	c.run(t, "docker", "network", "connect", "--ip", bed.Nodes[at].Address, network, as20)
	c.wantSound(t)
	c.test(t, "expect first-hops 100 1 = 10 20\nexpect ip 101 200\nexpect exact").want(t, 0, "PASS")
}

func TestComposeDayTwo(t *testing.T) {
	c := startContainers(t, "--tunnel", "--active", "1,10,20,100,200")
	bed, err := testbed.Open(c.dir)
	fatalIf(t, err)
	up := func(parts ...string) { dtia(t, "testbed", "up", c.dir).want(t, 0, parts...) }
	generate := func(flags ...string) {
		dtia(t, append([]string{"testbed", "generate", c.graph, "-o", c.dir}, flags...)...).want(t, 0, "--tunnel")
	}
	address := strings.TrimSpace(dtia(t, "testbed", "address", "1", "--testbed", c.dir).want(t, 0).stdout)
	up("No service was changed")
	c.test(t, "flow 100 1 100\ndown 10 100\nexpect ip 100 200\nexpect lost <= 0").want(t, 0, "PASS")

	generate("--active", "1,2,10,20,100")
	up("removed as200", "started as2", "Made 2 changes")
	generate("--hello", "400ms")
	up("restarted as1\n", "restarted as100", "Made 5 changes")
	dtia(t, "pki", "revoke", "20", "--testbed", c.dir).want(t, 0)
	dtia(t, "pki", "issue", "20", "--keys", c.dir+"/keys").want(t, 0)
	up("reloaded as20", "Made 1 change")
	dtia(t, "testbed", "rotate", "signing-key", c.dir).want(t, 0, "phase finish", "published version")
	fatalIf(t, startChild(t, nil, "testbed", "exec", "--testbed", c.dir, "100", "--",
		"ping", "-nc", "1", "-w", "10", address).cmd.Wait())
	dtia(t, "testbed", "logs", c.dir, "--as", "10").want(t, 0, "as10 ", "node started")

	dtia(t, "testbed", "down", c.dir).want(t, 0, "removed as10")
	for _, kind := range []string{"container", "image", "network"} {
		if left := c.run(t, "docker", kind, "ls"); strings.Contains(left, bed.Project) {
			t.Errorf("down has left:\n%s", left)
		}
	}
}
