package main

import (
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/vishvananda/netlink"

	"github.com/dtia-routing/dtia/internal/lab/netns"
	"github.com/dtia-routing/dtia/internal/lab/netns/netnstest"
	"github.com/dtia-routing/dtia/node"
)

// AS1's session with AS2 runs over the interface mgmt, and its IP traffic over eth1.
func TestALinkIsWatchedWhereItForwards(t *testing.T) {
	if netnstest.Outside(t) {
		return
	}
	own, err := netns.Own()
	fatalIf(t, err)
	far, err := netns.New()
	fatalIf(t, err)
	ip := func(ns *netns.Namespace, script string) {
		cmd := exec.Command("ip", "-batch", "-")
		cmd.Stdin, cmd.Stderr = strings.NewReader(script+"\n"), os.Stderr
		fatalIf(t, ns.Do(cmd.Run))
	}
	ip(own, "link set lo up\nlink add mgmt up type veth peer name far0\nlink add eth1 up type veth peer name far1\n"+
		"address add 192.0.2.1/24 dev mgmt\naddress add 198.51.100.1/24 dev eth1")
	for _, name := range []string{"far0", "far1"} {
		fatalIf(t, netlink.LinkSetNsFd(&netlink.Device{LinkAttrs: netlink.LinkAttrs{Name: name}}, far.Fd()))
	}
	ip(far, "link set far0 up\nlink add br0 up type bridge\nlink set far1 up master br0\n"+
		"address add 192.0.2.2/24 dev far0\naddress add 198.51.100.2/24 dev br0")

	dir := shortDir(t)
	t.Setenv("DTIA_RUNTIME_DIR", dir)
	t.Chdir(dir)
	dtia(t, "pki", "init", "--region", "pair").want(t, 0)
	dtia(t, "pki", "issue", "1", "2").want(t, 0)
	dtia(t, "graph", "publish", tempFile(t, "graph.txt", "1|2|p2c\n"), "--sequence", "1", "--output", "graph.signed",
		"--endpoints", tempFile(t, "endpoints.csv", "1,192.0.2.1:4179\n2,192.0.2.2:4179\n")).want(t, 0)
	configure := func(a int, kernel string) {
		fatalIf(t, os.WriteFile(fmt.Sprintf("as%d.toml", a), fmt.Appendf(nil, "asn = %d\nkeys = 'keys'\n"+
			"state_dir = 's%[1]d'\nlisten = '192.0.2.%[1]d:4179'\ndocuments = ['graph.signed']\n"+
			"[timers]\nhello_interval = '200ms'\nhold_down = '10ms'\n%s", a, kernel), 0o600))
	}
	configure(2, "")
	config, err := node.LoadConfig("as2.toml")
	fatalIf(t, err)
	config.Logger = slog.New(slog.DiscardHandler)
	var customer *node.Node
	fatalIf(t, far.Do(func() (err error) {
		customer, err = node.Start(config)
		return err
	}))
	defer customer.Close()

	const neighbor = "[[kernel.neighbor]]\nasn = 2\nipv4 = '198.51.100.2'\ninterface = "
	doctor := []string{"doctor", "--config", "as1.toml"}
	configure(1, "[kernel]\n")
	dtia(t, doctor...).want(t, 1, "fault    kernel: [[kernel.neighbor]] is missing")
	configure(1, neighbor+"'eth9'\n")
	dtia(t, doctor...).want(t, 1, "no interface eth9")
	configure(1, neighbor+"'eth1'\n")
	fatalIf(t, own.Sysctl("net.ipv4.ip_forward=0"))
	dtia(t, doctor...).want(t, 1, "net.ipv4.ip_forward is 0")

	provider := startChild(t, nil, "node", "--config", "as1.toml")
	provider.awaitOutput(t, "net.ipv4.ip_forward is 0")
	dtia(t, doctor...).want(t, 1, "fault    node: the host forwards no IPv4")
	fatalIf(t, own.Sysctl("net.ipv4.ip_forward=1"))
	status := []string{"status", "--config", "as1.toml"}
	awaitAnswer(t, "1 of 1 up", status...)
	awaitAnswer(t, "routes, up to date", status...)

	ip(far, "link set far1 nomaster")
	awaitAnswer(t, "the gateway 198.51.100.2 does not answer on eth1", "neighbors", "--config", "as2.toml")
	dtia(t, status...).want(t, 0, "0 of 1 up", "the link to AS2 is down")
	dtia(t, doctor...).want(t, 1, "does not answer on eth1")
	ip(far, "link set far1 master br0")
	awaitAnswer(t, "1 of 1 up", status...)
}
