package main

import (
	"context"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/demo"
	"github.com/dtia-routing/dtia/internal/transport/adminnet"
)

func TestDemo(t *testing.T) {
	dtia(t, "demo").want(t, 0, "AS105  provider  AS20", "Told ", "AS101  lost 2 30 40 104 105 106",
		" 0 lost, 0 duplicated", "Version 2 is published", "To try next")
}

func TestLabTest(t *testing.T) {
	scratch := t.TempDir()
	g := tempFile(t, "g.txt", "1|2|-1\n2|3|-1\n")
	wrong := tempFile(t, "wrong.scenario", "down 1 2\nexpect reach 1 3\nexpect dropped 1 3\n")
	unknown, ip := tempFile(t, "s", "down 1 3\n"), tempFile(t, "s", "expect ip 1 3\n")
	t.Setenv("TMPDIR", scratch)
	dtia(t, "lab", "test", g, wrong, "--junit", "-").want(t, 1, "<testsuite", `failures="1"`, "no route")
	dtia(t, "lab", "test", g, unknown).want(t, 2, "s:1:", "no link 1-3")
	dtia(t, "lab", "test", g, ip).want(t, 2, "--tunnel", "--netns")
	if left, _ := os.ReadDir(scratch); len(left) > 0 {
		t.Errorf("the lab left %v behind", left)
	}
}

func TestRegionsFlag(t *testing.T) {
	const dir = "../../examples/regions/"
	run := func(scenario string) outcome {
		return dtia(t, "sim", "--regions", dir+"regions.csv", dir+"world.txt", scenario)
	}
	run(dir+"borders.scenario").want(t, 0, "PASS")
	run(tempFile(t, "s", "expect reach 101 201\n")).want(t, 2, "only a probe can tell")
	run(tempFile(t, "s", "down 10@west 10@south\n")).want(t, 2, "no border link joins", "AS10@east")
	dtia(t, "sim", "--regions", tempFile(t, "r", "1,west\n220,east\n"), dir+"world.txt", tempFile(t, "s", "settle\n")).
		want(t, 0, "lacks 1 of its ASes, such as AS220")

	out := filepath.Join(t.TempDir(), "split")
	dtia(t, "graph", "split", dir+"world.txt", "--regions", dir+"regions.csv", "-o", out,
		"--endpoints", tempFile(t, "e", "10@east,127.0.0.1:7\n")).
		want(t, 0, "south   2        2", "7 shared, 1 private")
	dtia(t, "graph", "export", filepath.Join(out, "east.txt")).want(t, 0, "endpoint 10 127.0.0.1:7", "10|202|")
	dtia(t, "directory", "publish", filepath.Join(out, "east.directory"), "--keys", filepath.Join(out, "keys", "west"),
		"--sequence", "2", "-o", filepath.Join(out, "next")).want(t, 0, "version 2 of the directory of region west")
}

func TestLabUp(t *testing.T) {
	if testing.Short() {
		t.Skip("runs processes on the real clock")
	}
	t.Setenv("DTIA_RUNTIME_DIR", shortDir(t))
	dtia(t, "status", "--as", "1").want(t, 2, "no node or lab answers")
	prefixes := tempFile(t, "prefixes", "192.0.2.0/24 105\n2001:db8::/32 101_106\n")
	lab := startChild(t, nil, "lab", "up", tempFile(t, "demo.txt", demo.GraphText),
		"--prefixes", prefixes, "--hello", "200ms")
	lab.awaitOutput(t, "The lab is up")
	watch := startChild(t, nil, "watch", "--as", "101")
	watch.awaitOutput(t, "No failures known")
	for _, step := range []struct {
		command string
		status  int
		output  string
	}{
		{"status", 2, "choose a node with --as"},
		{"status --as 7", 2, "no node for AS7"},
		{"ping --as 101 192.0.2.9 -c 1", 0, "reply from AS105 (192.0.2.0/24)"},
		{"ping --as 104 2001:db8::1 -c 1", 0, "reply from AS106"},
		{"ping --as 101 198.51.100.1 -c 1", 1, "no prefix of the map holds"},
		{"lookup 2001:db8::1 --as 1", 0, "originated by AS101, AS106"},
		{"lookup 10.0.0.1 --prefixes " + prefixes, 1, "no prefix"},
		{"traceroute --as 102 103 --via 10,1", 0, "Delivered by 102 10 1 20 103"},
		{"traceroute --as 101 20 --via 10,102 --strict", 1, "the tables forbid the c2p arc from AS102 to AS20"},
		{"why --as 102 101", 0, "AS101 has one link, whose failure is not announced"},
		{"link down 1-2", 0, "control packets told"},
		{"neighbors --as 1", 0, "[fault injected]"},
		{"failures --as 101", 0, "1-2   AS10"},
		{"routes --as 101 --to 105", 1, "needs link 1-2"},
		{"why --as 101 105", 1, "AS10 said so"},
		{"why --as 102 105", 0, "AS10 is no first hop"},
		{"routes --as 101 --json", 0, `"best_hops"`},
		{"link up 2 --as 1", 0, "Settled"},
		{"link drain 10 102", 0, "Settled"},
		{"drain --as 30@lab", 2, "leave out @lab"},
		{"drain --as 30", 0, "Settled"},
		{"lab do crash 40; expect reach 1 105", 1, "found no route"},
		{"lab status", 0, "crashed"},
	} {
		dtia(t, strings.Fields(step.command)...).want(t, step.status, step.output)
	}
	watch.awaitOutput(t, "lost AS2, AS30")
	if status := watch.stop(syscall.SIGINT); status != 0 {
		t.Errorf("watch exited with %d", status)
	}
	if got := plainPost(t, "Status", "101"); !strings.Contains(got, `"asn":101`) {
		t.Errorf("a plain POST got %s", got)
	}
	dtia(t, "lab", "down").want(t, 0)
	fatalIf(t, lab.cmd.Wait())
}

func TestCommandsReachTheDemo(t *testing.T) {
	t.Setenv("DTIA_RUNTIME_DIR", shortDir(t))
	lab := startChild(t, nil, "demo", "--web")
	lab.awaitOutput(t, "dtia link down")
	dtia(t, "link", "down", "1", "2").want(t, 0, "control packets told")
	dtia(t, "lab", "down").want(t, 0)
	fatalIf(t, lab.cmd.Wait())
}

func TestLabUpAsJSON(t *testing.T) {
	socket := filepath.Join(shortDir(t), "other.sock")
	lab := startChild(t, nil, "lab", "up", tempFile(t, "g.txt", "1|2|-1\n"), "--socket", socket, "--json")
	lab.awaitOutput(t, `"socket": "`+socket)
	lab.awaitOutput(t, `"map": "http://127.0.0.1:`)
	dtia(t, "lab", "down", "--socket", socket).want(t, 0)
	fatalIf(t, lab.cmd.Wait())
}

// plainPost calls a node of the lab as curl would.
func plainPost(t *testing.T, method, as string) string {
	t.Helper()
	client := http.Client{Transport: &http.Transport{DialContext: func(
		context.Context, string, string,
	) (net.Conn, error) {
		return net.Dial("unix", adminnet.LabSocket())
	}}}
	req, err := http.NewRequestWithContext(t.Context(), http.MethodPost,
		"http://dtia/dtia.admin.v1.NodeService/"+method, strings.NewReader("{}"))
	fatalIf(t, err)
	req.Header = http.Header{"Content-Type": {"application/json"}, adminnet.ASHeader: {as}}
	res, err := client.Do(req)
	fatalIf(t, err)
	defer res.Body.Close()
	body, err := io.ReadAll(res.Body)
	fatalIf(t, err)
	return string(body)
}
