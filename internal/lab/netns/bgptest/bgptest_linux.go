package bgptest

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/vishvananda/netlink"

	"github.com/dtia-routing/dtia/internal/backoff"
	"github.com/dtia-routing/dtia/internal/lab/bgpdaemon"
	"github.com/dtia-routing/dtia/internal/lab/netns"
)

// FRRPath is where Debian puts FRR's BGP daemon.
const FRRPath = "/usr/lib/frr/bgpd"

// Host is a network namespace in a test's sandbox.
type Host struct {
	*netns.Namespace
	t testing.TB
}

// Own returns the namespace of the test itself, which must run under netnstest.Outside.
func Own(t testing.TB) Host { return newHost(t, netns.Own) }

// New returns a further namespace.
func New(t testing.TB) Host { return newHost(t, netns.New) }

func newHost(t testing.TB, open func() (*netns.Namespace, error)) Host {
	ns, err := open()
	check(t, err)
	check(t, ns.Sysctl("net.ipv6.conf.default.accept_dad=0", "net.ipv4.conf.all.rp_filter=0",
		"net.ipv4.conf.default.rp_filter=0", "net.ipv4.ip_forward=1", "net.ipv6.conf.all.forwarding=1"))
	h := Host{ns, t}
	h.IP("link set lo up")
	return h
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Run runs a command in the namespace, and returns its output.
func (h Host) Run(input, name string, args ...string) (out string, err error) {
	cmd := exec.Command(name, args...)
	cmd.Stdin = strings.NewReader(input)
	err = h.Do(func() error {
		bytes, err := cmd.CombinedOutput()
		out = string(bytes)
		return err
	})
	return out, err
}

// IP runs commands of ip, one a line.
func (h Host) IP(commands string) {
	h.t.Helper()
	if out, err := h.Run(commands, "ip", "-batch", "-"); err != nil {
		h.t.Fatalf("%s: %v: %s", commands, err, out)
	}
}

var lastIndex = 100

// Join links two hosts by a veth, with one name at both ends. With N for a
// host's number, its end gets 192.0.NET.N/24, 2001:db8:ff0NET::N/64 and fe80::N.
func Join(name string, net int, a Host, numberA int, b Host, numberB int) {
	// The ends have different indexes, or Linux would report a lost carrier late.
	lastIndex += 2
	check(a.t, netlink.LinkAdd(&netlink.Veth{
		LinkAttrs: netlink.LinkAttrs{Name: "end", Index: lastIndex}, PeerName: "other",
	}))
	for i, end := range []string{"end", "other"} {
		h, number := []Host{a, b}[i], []int{numberA, numberB}[i]
		check(a.t, netlink.LinkSetNsFd(&netlink.Device{LinkAttrs: netlink.LinkAttrs{Name: end}}, h.Fd()))
		h.IP(fmt.Sprintf(`link set %s name %s addrgenmode none
link set %[2]s up
address add 192.0.%[3]d.%[4]d/24 dev %[2]s
address add 2001:db8:ff0%[3]d::%[4]d/64 dev %[2]s
address add fe80::%[4]d/64 dev %[2]s`, end, name, net, number))
	}
}

// Daemon is a running program, with any that it needs beside it.
type Daemon struct {
	host Host
	dir  string
	// kind is nil unless it speaks BGP.
	kind bgpdaemon.Daemon
	cmd  *exec.Cmd
}

// Start runs a program until the test ends.
func (h Host) Start(program string, args ...string) *Daemon {
	return h.start(exec.Command(program, args...))
}

func (h Host) start(cmd *exec.Cmd) *Daemon {
	d := &Daemon{host: h, cmd: cmd}
	cmd.Stdout, cmd.Stderr = os.Stderr, os.Stderr
	check(h.t, h.Namespace.Start(cmd))
	h.t.Cleanup(func() { d.Kill() })
	return d
}

// BIRD starts BIRD 2.
func (h Host) BIRD(config string) *Daemon {
	return h.startRouter(bgpdaemon.BIRD{}, "log stderr { error, fatal, bug };\n"+config)
}

// FRR starts FRR's bgpd, and the daemons that it needs.
func (h Host) FRR(config string) *Daemon { return h.startRouter(bgpdaemon.FRR{}, config) }

func (h Host) startRouter(kind bgpdaemon.Daemon, config string) (d *Daemon) {
	// A socket's path must be short.
	dir, err := os.MkdirTemp("", "bgp") //nolint:usetesting
	check(h.t, err)
	h.t.Cleanup(func() { _ = os.RemoveAll(dir) })
	check(h.t, os.WriteFile(filepath.Join(dir, bgpdaemon.ConfigFile), []byte(config), 0o600))
	programs, err := kind.Programs()
	check(h.t, err)
	for _, p := range programs {
		d = h.start(p.Command(dir))
		Until(h.t, func() string { return fmt.Sprintf("%s listens: %t", p.Args[0], p.Listens(dir)) }, "listens: true")
	}
	d.kind, d.dir = kind, dir
	return d
}

// Ask gives BIRD or FRR a command, and returns the answer or the error.
func (d *Daemon) Ask(command string) string {
	out, err := d.kind.Ask(d.host.t.Context(), d.dir, command)
	if err != nil {
		return fmt.Sprint(out, err)
	}
	return out
}

// Kill ends the process without warning, and returns what it has used.
func (d *Daemon) Kill() *os.ProcessState {
	_ = d.cmd.Process.Kill()
	_ = d.cmd.Wait()
	return d.cmd.ProcessState
}

// Until waits for what get returns to hold each of some texts.
func Until(t testing.TB, get func() string, texts ...string) {
	t.Helper()
	deadline, pause := time.Now().Add(2*time.Minute), backoff.Backoff{Min: time.Millisecond, Max: time.Second / 5}
	for {
		got, missing := get(), ""
		for _, text := range texts {
			if !strings.Contains(got, text) {
				missing = text
			}
		}
		if missing == "" {
			return
		} else if time.Now().After(deadline) {
			t.Fatalf("%q is not in:\n%s", missing, got)
		}
		time.Sleep(pause.Next())
	}
}
