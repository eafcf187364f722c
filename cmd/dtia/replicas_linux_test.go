package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/internal/lab/netns"
	"github.com/dtia-routing/dtia/internal/lab/netns/netnstest"
	"github.com/dtia-routing/dtia/internal/pki"
)

// replicaHost is a namespace behind a router, with the same Docker bridge as every other.
type replicaHost struct {
	t    *testing.T
	ns   *netns.Namespace
	keys string
}

func shellIn(t *testing.T, ns *netns.Namespace, script string, files ...*os.File) {
	t.Helper()
	var out strings.Builder
	cmd := exec.Command("sh", "-ec", script)
	cmd.Stdout, cmd.Stderr, cmd.ExtraFiles = &out, &out, files
	fatalIf(t, ns.Start(cmd))
	if err := cmd.Wait(); err != nil {
		t.Fatalf("%s: %v\n%s", script, err, &out)
	}
}

// newReplicaHost gives host i the address 10.0.i.2, which others can reach only as 100.64.0.i.
func newReplicaHost(t *testing.T, router *netns.Namespace, i int, keys string) replicaHost {
	ns, err := netns.New()
	fatalIf(t, err)
	t.Cleanup(func() { fatalIf(t, ns.Close()) })
	file, err := os.Open(fmt.Sprintf("/proc/self/fd/%d", ns.Fd()))
	fatalIf(t, err)
	defer file.Close()
	shellIn(t, router, fmt.Sprintf(`ip link add to%[1]d type veth peer name eth0 netns /proc/self/fd/3
		ip address add 10.0.%[1]d.1/24 dev to%[1]d; ip link set to%[1]d up
		nft add rule ip t pre ip daddr 10.0.%[1]d.2 drop
		nft add rule ip t pre ip daddr 100.64.0.%[1]d ip daddr set 10.0.%[1]d.2
		nft add rule ip t post ip saddr 10.0.%[1]d.2 ip saddr set 100.64.0.%[1]d`, i), file)
	shellIn(t, ns, fmt.Sprintf(`ip link set lo up
		ip link add docker0 type veth peer name container; ip address add 172.17.0.1/16 dev docker0
		ip link set docker0 up; ip link set container up
		ip address add 10.0.%[1]d.2/24 dev eth0; ip link set eth0 up; ip route add 100.64.0.0/24 via 10.0.%[1]d.1`, i))
	return replicaHost{t, ns, keys}
}

func (h replicaHost) start(args ...string) (c *child) {
	args = append([]string{"distributor", "--keys", h.keys, "--state-dir", h.t.TempDir()}, args...)
	fatalIf(h.t, h.ns.Do(func() error {
		c = startChild(h.t, nil, args...)
		return nil
	}))
	c.awaitOutput(h.t, "distributor started")
	return c
}

// graph runs "dtia graph" on the host.
func (h replicaHost) graph(distributors string, args ...string) (o outcome) {
	fatalIf(h.t, h.ns.Do(func() error {
		o = dtia(h.t, append(append([]string{"graph"}, args...), "--keys", h.keys, "--distributor", distributors)...)
		return nil
	}))
	return o
}

// Neither replica is told its public address, and only one is told of the other.
func TestReplicasBehindNATThroughAnUnevenSplit(t *testing.T) {
	if testing.Short() {
		t.Skip("runs processes on the real clock")
	}
	t.Parallel()
	if netnstest.Outside(t, "ip", "nft") {
		return
	}
	keys := filepath.Join(t.TempDir(), "keys")
	fatalIf(t, pki.Dir(keys).Init("test"))
	router, err := netns.New()
	fatalIf(t, err)
	defer router.Close()
	fatalIf(t, router.Sysctl("net.ipv4.ip_forward=1"))
	shellIn(t, router, `nft 'add table ip t; add chain ip t pre { type filter hook prerouting priority 0; };
		add chain ip t post { type filter hook postrouting priority 0; };
		add chain ip t split { type filter hook forward priority 0; }'`)
	one, two := newReplicaHost(t, router, 1, keys), newReplicaHost(t, router, 2, keys)
	first := one.start("--gossip", ":4181")
	second := two.start("--gossip", "[::]:4181", "--listen", "10.0.2.2:4180", "--join", "100.64.0.1:4181")
	const atOne, atTwo = "127.0.0.1:4180", "10.0.2.2:4180"
	graph := func(customer int) string { return tempFile(t, "g.txt", fmt.Sprintf("1|2|p2c\n1|%d|p2c\n", customer)) }
	holds := func(h replicaHost, at, text string) func() bool {
		return func() bool { return strings.Contains(h.graph(at, "fetch").stdout, text) }
	}

	one.graph(atOne, "publish", graph(10)).want(t, 0)
	eventually(t, "version 1 at the second", holds(two, atTwo, "1|10|"))
	two.graph(atTwo, "publish", graph(11)).want(t, 0)
	eventually(t, "version 2 at the first", holds(one, atOne, "1|11|"))
	first.awaitOutput(t, "replicas=2")

	shellIn(t, router, "nft add rule ip t split drop")
	one.graph(atOne+",100.64.0.2:4180", "publish", graph(20)).want(t, 0, "could not reach distributor 100.64.0.2:4180")
	two.graph(atTwo, "publish", graph(30)).want(t, 0)
	two.graph(atTwo, "publish", graph(40)).want(t, 0, "version 4")
	shellIn(t, router, "nft flush chain ip t split")

	first.awaitOutput(t, "CONFLICT")
	second.awaitOutput(t, "CONFLICT")
	one.graph(atOne, "rollout").want(t, 1, "conflict: version 3")
	one.graph(atOne, "history").want(t, 0, "  conflict\n")
	one.graph(atOne, "publish", graph(50)).want(t, 0, "settles a conflict")
	second.awaitOutput(t, "the conflict is settled")
	two.graph(atTwo, "rollout").want(t, 0, "version 5")
}
