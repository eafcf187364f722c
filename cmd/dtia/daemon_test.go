package main

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"connectrpc.com/connect"

	"github.com/dtia-routing/dtia/internal/transport/adminnet"
	"github.com/dtia-routing/dtia/proto/adminpb"
)

// loneNode is the folder of AS1, whose one neighbour is passive.
type loneNode struct{ dir, config, base string }

func newLoneNode(t *testing.T) loneNode {
	t.Helper()
	dir := shortDir(t)
	keys := filepath.Join(dir, "keys")
	dtia(t, "pki", "init", "--region", "lone", "--keys", keys).want(t, 0)
	dtia(t, "pki", "issue", "1", "--keys", keys).want(t, 0)
	listen := freeAddress(t)
	for _, sequence := range []string{"1", "2"} {
		dtia(t, "graph", "publish", tempFile(t, "graph.txt", "1|2|p2c\n"), "--keys", keys,
			"--endpoints", tempFile(t, "endpoints.csv", "1,"+listen+"\n"),
			"--sequence", sequence, "--output", filepath.Join(dir, sequence+".signed")).want(t, 0)
	}
	return loneNode{
		dir, filepath.Join(dir, "node.toml"), fmt.Sprintf("asn = 1\nkeys = 'keys'\nstate_dir = 'state'\n"+
			"admin_socket = 'admin.sock'\nlisten = '%s'\n", listen),
	}
}

func (n loneNode) configure(t *testing.T, more string) {
	t.Helper()
	fatalIf(t, os.WriteFile(n.config, []byte(n.base+more), 0o600))
}

func TestNodeCheck(t *testing.T) {
	n := newLoneNode(t)
	for _, c := range []struct {
		more   string
		status int
		says   string
	}{
		{"documents = ['1.signed']", 0, "node.toml is fine"},
		{"distributor = ['127.0.0.1:1']", 2, `node.toml:6: unknown key "distributor"; did you mean "distributors"?`},
		{"[timers]\nhello_intervall = '1s'", 2,
			`node.toml:7: unknown key "timers.hello_intervall"; did you mean "timers.hello_interval"?`},
		{"grace = '1s'", 2, `did you mean "timers.grace"?`},
		{"[timers]\ngrace = '5'", 2, "write it with its unit"},
		{"metrics = '9179'", 2, "write host:port"},
		{"[[bgp.neighbor]]\nasn = 2\naddress = '192.0.2.2'", 2, "add a [tunnel] section"},
		{"[tunnel]\n[[bgp.neighbor]]\nasn = 2\naddress = '192.0.2.2/24'", 2, "node.toml:9"},
		{"[tunnel]\n[[bgp.neighbor]]\nasn = 2\naddress = '192.0.2.2'\nfamilies = ['ip']", 2, `only "ipv4" and "ipv6"`},
		{"documents = ['1.signed']\n[tunnel]\n[[bgp.neighbor]]\nasn = 2\naddress = '192.0.2.2'", 1, "bottom up"},
		{"documents = ['3.signed']", 1, "3.signed"},
		{"documents = ['node.toml']", 1, "node.toml"},
	} {
		n.configure(t, c.more)
		dtia(t, "node", "--config", n.config, "--check").want(t, c.status, c.says)
	}
	n.configure(t, "")
	dtia(t, "node", "--config", n.config, "--check", "--json").want(t, 0, `"ok": true`)
	fatalIf(t, os.Remove(filepath.Join(n.dir, "keys", "as1.key")))
	dtia(t, "node", "--config", n.config, "--check", "--json").want(t, 1, `"ok": false`, "as1.key")
	dtia(t, "node", "--config", n.config, "--check").want(t, 1, "as1.key")
	if _, err := os.Stat(filepath.Join(n.dir, "state")); err == nil {
		t.Error("--check made the state folder")
	}
}

// notifications stands in for systemd.
type notifications struct{ *net.UnixConn }

// expect skips signs of life unless it is one that it waits for.
func (n notifications) expect(t *testing.T, state string) {
	t.Helper()
	fatalIf(t, n.SetReadDeadline(time.Now().Add(time.Minute)))
	for buffer := make([]byte, 1000); ; {
		size, err := n.Read(buffer)
		fatalIf(t, err)
		switch got := string(buffer[:size]); {
		case strings.HasPrefix(got, state):
			return
		case got != "WATCHDOG=1":
			t.Fatalf("systemd was told %q, want %q", got, state)
		}
	}
}

func wantPage(t *testing.T, url string, status int, part string) {
	t.Helper()
	eventually(t, fmt.Sprintf("%s to answer %d with %q", url, status, part), func() bool {
		res, err := http.Get(url)
		fatalIf(t, err)
		defer res.Body.Close()
		text, err := io.ReadAll(res.Body)
		fatalIf(t, err)
		return res.StatusCode == status && strings.Contains(string(text), part)
	})
}

func TestNodeUnderASupervisor(t *testing.T) {
	n := newLoneNode(t)
	metrics := freeAddress(t)
	n.base += fmt.Sprintf("metrics = '%s'\n", metrics)
	n.configure(t, "")
	socket, err := net.ListenUnixgram("unixgram", &net.UnixAddr{Name: filepath.Join(n.dir, "notify.sock")})
	fatalIf(t, err)
	defer socket.Close()
	systemd := notifications{socket}
	process := startChild(t, []string{"NOTIFY_SOCKET=" + socket.LocalAddr().String(), "WATCHDOG_USEC=600000"},
		"node", "--config", n.config)
	reload := func(more string) {
		t.Helper()
		n.configure(t, more)
		fatalIf(t, process.cmd.Process.Signal(syscall.SIGHUP))
		systemd.expect(t, "RELOADING=1")
		systemd.expect(t, "READY=1")
	}
	holds := func(sequence string) bool {
		status := dtia(t, "status", "--socket", filepath.Join(n.dir, "admin.sock"), "--json").want(t, 0).stdout
		return strings.Contains(strings.NewReplacer(" ", "", `"`, "").Replace(status), "sequence:"+sequence)
	}

	systemd.expect(t, "READY=1")
	systemd.expect(t, "WATCHDOG=1")
	wantPage(t, "http://"+metrics+"/healthz", http.StatusOK, "ok")
	wantPage(t, "http://"+metrics+"/readyz", http.StatusServiceUnavailable, "no graph yet")

	reload("documents = ['1.signed']")
	wantPage(t, "http://"+metrics+"/readyz", http.StatusOK, "ok")

	// Each of these names the next graph too, which must not be taken up.
	for more, reason := range map[string]string{
		"documents = ['2.signed']\nallow_fault = true":  `did you mean \"allow_faults\"?`,
		"documents = ['2.signed']\nallow_faults = true": "allow_faults needs a restart",
		"documents = ['2.signed', '3.signed']":          "3.signed",
		"documents = ['2.signed'":                       "node.toml:7",
	} {
		before := len(process.output())
		reload(more)
		// The log is written beside the reload, and may come a moment later.
		eventually(t, "a line about the reload", func() bool {
			return strings.Contains(process.output()[before:], "reload failed")
		})
		said := process.output()[before:]
		if !strings.Contains(said, "the old config stays in force") || !strings.Contains(said, reason) {
			t.Errorf("after a reload with %q the log has %q, want %q", more, said, reason)
		}
		if !holds("1") {
			t.Errorf("a reload with %q changed the graph", more)
		}
	}
	_, err = adminnet.Target{Socket: filepath.Join(n.dir, "admin.sock")}.Node().
		SetLink(t.Context(), &adminpb.SetLinkRequest{Neighbor: 2})
	if connect.CodeOf(err) != connect.CodePermissionDenied {
		t.Errorf("injecting a fault gave %v, want it denied", err)
	}
	reload("documents = ['2.signed']")
	eventually(t, "graph 2", func() bool { return holds("2") })

	fatalIf(t, process.cmd.Process.Signal(syscall.SIGTERM))
	systemd.expect(t, "STOPPING=1")
	fatalIf(t, process.cmd.Wait())
}
