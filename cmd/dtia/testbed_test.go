package main

import (
	"bufio"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"github.com/dtia-routing/dtia/internal/deploy/testbed"
	"github.com/dtia-routing/dtia/internal/transport/adminnet"
	"github.com/dtia-routing/dtia/proto/adminpb"
)

func testbedExample(name string) string {
	return filepath.Join("..", "..", "examples", "testbed", name)
}

// hosts is a generated testbed whose services run as child processes on loopback.
type hosts struct {
	dir, inventory, graph string
}

// The commands hand each action to the test over a pipe, and wait for its answer.
const pipeCommands = `
[commands]
crash = ["sh", "-c", "echo crash {host} {name} > ../ask; read done < ../answer"]
start = ["sh", "-c", "echo start {host} {name} > ../ask; read done < ../answer"]
wipe = ["rm", "-r", "hosts/{host}/{name}/state"]
`

func generateHosts(t *testing.T, settings string) hosts {
	t.Helper()
	if runtime.GOOS != "linux" {
		t.Skip("needs a Linux binary, and all of 127.0.0.0/8")
	}
	h := hosts{dir: filepath.Join(shortDir(t), "bed"), graph: testbedExample("region.txt")}
	h.inventory = tempFile(t, "hosts.toml", settings+fmt.Sprintf(`
[timers]
hello_interval = "100ms"
hold_down = "50ms"
max_hold_down = "100ms"
grace = "1s"

[[host]]
name = "north"
address = "127.%[1]d.%[2]d.2"
first_port = 24180
ases = [1, "AS10", 101]

[[host]]
name = "south"
address = "127.%[1]d.%[2]d.3"
first_port = 24180
ases = [2, 20, 100]
`, 1+rand.IntN(250), rand.IntN(250)))
	dtia(t, "testbed", "generate", h.graph, "--inventory", h.inventory, "-o", h.dir).
		want(t, 0, "Nodes: 6", "Passive ASes: 1")
	return h
}

// start starts every service, and then carries out pipeCommands.
func (h hosts) start(t *testing.T) {
	t.Helper()
	running := map[string]*child{}
	do := func(action, host, name string) {
		id := filepath.Join(h.dir, "hosts", host, name)
		if action == "crash" {
			running[id].stop(syscall.SIGKILL)
			delete(running, id)
		} else if running[id] == nil {
			role := map[bool]string{true: "distributor", false: "node"}[name == "distributor"]
			running[id] = startChild(t, nil, role, "--config", filepath.Join(id, "config.toml"))
		}
	}
	bed, err := testbed.Open(h.dir)
	fatalIf(t, err)
	for _, s := range append(bed.Distributors, bed.Nodes...) {
		do("start", s.Host, s.Name())
	}
	pipe := func(name string) *os.File {
		path := filepath.Join(h.dir, "..", name)
		fatalIf(t, syscall.Mkfifo(path, 0o600))
		file, err := os.OpenFile(path, os.O_RDWR, 0)
		fatalIf(t, err)
		return file
	}
	ask, answer, done := pipe("ask"), pipe("answer"), make(chan struct{})
	go func() {
		defer close(done)
		for lines := bufio.NewScanner(ask); lines.Scan(); fmt.Fprintln(answer) {
			words := strings.Fields(lines.Text())
			do(words[0], words[1], words[2])
		}
	}()
	t.Cleanup(func() { ask.Close(); <-done; answer.Close() })
	h.wantSound(t)
}

func (h hosts) wantSound(t *testing.T) {
	t.Helper()
	dtia(t, "testbed", "status", h.dir, "--wait", "1m").want(t, 0)
}

func (h hosts) test(t *testing.T, steps string) outcome {
	t.Helper()
	return dtia(t, "lab", "test", "--testbed", h.dir, h.graph, tempFile(t, "test.scenario", steps))
}

func TestScenariosOnHosts(t *testing.T) {
	if testing.Short() {
		t.Skip("runs processes on the real clock")
	}
	t.Parallel()
	h := generateHosts(t, "allow_faults = true\n"+pipeCommands)
	h.start(t)
	text, err := os.ReadFile(h.graph)
	fatalIf(t, err)
	// This one drops AS101, and adds a link and a passive AS.
	next := tempFile(t, "next.txt", strings.Replace(string(text), "10|101|p2c", "2|100|p2c\n2|300|p2c", 1))

	for _, name := range []string{"links.scenario", "recovery.scenario"} {
		dtia(t, "lab", "test", "--testbed", h.dir, h.graph, testbedExample(name)).want(t, 0, "PASS")
	}
	h.test(t, "expect packets <= 0\ndown 1 10\nexpect packets <= 0\n").want(t, 1, "test.scenario:3", "1 of 2")

	// It ends with everything broken that can be.
	h.test(t, `
		down 2 100
		publish `+next+`
		expect first-hops 2 100 = 1 20
		expect reach 1 300
		up 2 100
		expect first-hops 2 100 = 1 20 100
		down 1 10
		crash 10 wipe
		start 10
		expect first-hops 10 1 = 20
		pause 2 500ms
		expect exact
		drain 20 100
		drain 2
		crash 20
		loss 10 100 1%
		distributor down
		expect exact
		pause 1 1h`).want(t, 0, "PASS")
	h.wantSound(t)
	dtia(t, "testbed", "publish", h.dir).want(t, 0, "already hold version 3")
	h.test(t, "expect reach 1 101\nexpect unreachable 1 100\nexpect exact").want(t, 1, "2 of 3")

	// A changed graph is refused until it has been generated and published.
	bigger := tempFile(t, "bigger.txt", string(text)+"2|100|p2c\n")
	h.graph = bigger
	h.test(t, "settle").want(t, 2, "generated from another graph")
	prefixes := tempFile(t, "prefixes.txt", "203.0.113.0/24 100\n")
	dtia(t, "testbed", "generate", bigger, "--inventory", h.inventory, "--prefixes", prefixes, "-o", h.dir).
		want(t, 0, "graph 4", "0 with a new key")
	dtia(t, "testbed", "status", h.dir).want(t, 1, "run 'dtia testbed publish'")
	dtia(t, "testbed", "publish", h.dir).want(t, 0, "Published version 4")
	h.test(t, "expect first-hops 2 100 = 1 20 100").want(t, 0)
	dtia(t, "testbed", "publish", h.dir).want(t, 0, "already hold version 4")
	eventually(t, "the prefix map", func() bool {
		return dtia(t, "ping", "203.0.113.7", "--count", "1", "--config",
			filepath.Join(h.dir, "hosts", "south", "as2", "config.toml")).status == 0
	})
}

func TestAScenarioLeavesNoFaultBehind(t *testing.T) {
	t.Parallel()
	h := generateHosts(t, "allow_faults = true\n"+pipeCommands)
	h.start(t)
	begin := func(steps string) *child {
		process := startChild(t, nil, "lab", "test", "--testbed", h.dir, h.graph,
			tempFile(t, "long.scenario", steps+"\ndown 1 2\nwait 10m\n"))
		eventually(t, "the fault", func() bool {
			return strings.Contains(dtia(t, "testbed", "status", h.dir).stdout, "injected fault towards AS2")
		})
		return process
	}

	process := begin("crash 101\ndrain 20 100")
	h.test(t, "settle").want(t, 2, "another dtia command is using the testbed")
	status := process.stop(syscall.SIGINT)
	if status != 2 || !strings.Contains(process.output(), "interrupted; the testbed is as it was") {
		t.Errorf("an interrupted scenario ended with status %d", status)
	}
	h.wantSound(t)

	// The nodes end the faults on links by themselves.
	begin("pause 100 1h").stop(syscall.SIGKILL)
	h.wantSound(t)

	// What needs undoing from outside stays, and is refused by the next scenario.
	begin("drain 20 100").stop(syscall.SIGKILL)
	h.test(t, "settle").want(t, 2, "AS20 on south has drained its link to AS100")
	as10 := adminnet.Target{Socket: filepath.Join(h.dir, "hosts", "north", "as10", "state", "admin.sock")}
	_, err := as10.Node().SetLink(t.Context(), &adminpb.SetLinkRequest{
		Neighbor: 1, Outbound: &adminpb.Conditions{Cut: true},
	})
	fatalIf(t, err)
	h.test(t, "settle").want(t, 2, "AS10 on north has an injected fault")
	bed, err := testbed.Open(h.dir)
	fatalIf(t, err)
	fatalIf(t, bed.Do(t.Context(), testbed.Crash, bed.Nodes[0]))
	dtia(t, "testbed", "status", h.dir).want(t, 1, "no answer")
	dtia(t, "testbed", "reset", h.dir).want(t, 0)
	h.test(t, "expect exact").want(t, 0)
}

func TestATestbedRefusesWhatItCannotDo(t *testing.T) {
	t.Parallel()
	// No node runs, so none of these answers can come from one.
	h := generateHosts(t, "remote_admin = true\n")
	for steps, reason := range map[string]string{
		"settle\ndown 1 2": "test.scenario:2: the testbed cannot run \"down\": its nodes accept no injected faults",
		"pause 1 1s":       "allow_faults",
		"crash 1":          "the inventory has no crash",
		"distributor down": "the inventory has no crash",
		"expect ip 1 2":    "generate it with --tunnel",
		"crash 200":        "AS200 is passive",
		"down 1@a 2@b":     "test.scenario:1",
		"publish " + tempFile(t, "small.txt", "1|2|p2p\n"): "removes or brings back AS10",
	} {
		h.test(t, steps).want(t, 2, reason)
	}
	dtia(t, "lab", "test", "--testbed", h.dir, "--hello", "1s", h.graph, "x").want(t, 2, "hello")
	dtia(t, "testbed", "status", t.TempDir()).want(t, 2, "dtia testbed generate")

	// The nodes have the last word: here they run with the config from before faults were allowed.
	h.start(t)
	h.test(t, "drain 1 10\nexpect first-hops 1 10 = 2").want(t, 0)
	text, err := os.ReadFile(h.inventory)
	fatalIf(t, err)
	regenerate := func(settings string) {
		inventory := tempFile(t, "hosts.toml", strings.Replace(string(text), "remote_admin = true", settings, 1))
		dtia(t, "testbed", "generate", h.graph, "--inventory", inventory, "-o", h.dir).want(t, 0)
	}
	regenerate("allow_faults = true")
	h.test(t, "down 1 2").want(t, 2, "AS1 accepts no injected faults")
	regenerate("remote_admin = true\ncommands = {crash = ['true'], start = ['true']}")
	h.test(t, "crash 1").want(t, 2, "still answers after the crash command")
	regenerate("remote_admin = true\ncommands = {crash = ['sh', '-c', 'echo no way to {host}; exit 3'], " +
		"start = ['true']}")
	h.test(t, "crash 1").want(t, 2, "cannot crash AS1 on north", "no way to north")
	regenerate("")
	h.test(t, "settle").want(t, 2, "set remote_admin or allow_faults")
}
