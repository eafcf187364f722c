package testbed

import (
	"fmt"
	"net/netip"
	"os"
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/node"
)

func TestContainersThatForward(t *testing.T) {
	dir := t.TempDir()
	run := func(options Options, prefix string) (*Summary, error) {
		if prefix != "" {
			options.Prefixes = new(prefixmap.Map)
			options.Prefixes.Add(netip.MustParsePrefix(prefix), 4)
		}
		return generate(t, dir, "1|2|p2c\n2|4|p2c\n", "", options)
	}
	wantMap := func(s *Summary, want string) {
		t.Helper()
		var got []string
		for prefix, origins := range must(s.document(graphsync.Prefixes)).Prefixes.All() {
			got = append(got, fmt.Sprint(prefix, origins))
		}
		if strings.Join(got, ", ") != want {
			t.Errorf("the prefix map is %q, want %q", got, want)
		}
	}
	const all = "100.64.0.0/24 [AS1], 100.64.1.0/24 [AS2], 100.64.2.0/24 [AS4], 203.0.113.0/24 [AS4], " +
		"fd00:179::/48 [AS1], fd00:179:1::/48 [AS2], fd00:179:2::/48 [AS4]"
	s := must(run(Options{IP: true}, "203.0.113.0/24"))
	wantMap(s, all)
	const tunnels = "[{AS1 as1 100.68.0.0 fe80::1:0} {AS4 as4 100.68.0.2 fe80::1:2}]"
	if got := fmt.Sprint(must(node.LoadConfig(s.ConfigPath(s.Nodes[1]))).Kernel.Neighbors); got != tunnels {
		t.Errorf("AS2 forwards to %s, want %s", got, tunnels)
	}
	wantMap(must(run(Options{IP: true}, "")), all)
	if _, err := run(Options{IP: true}, "100.64.1.0/25"); err == nil ||
		!strings.Contains(err.Error(), "has 100.64.1.0/25") {
		t.Errorf("a prefix within an AS's own gave %v", err)
	}
	if _, err := run(Options{IP: true, Subnet: "100.64.0.0/22"}, ""); err == nil ||
		!strings.Contains(err.Error(), "overlaps") {
		t.Errorf("a subnet within the ASes' addresses gave %v", err)
	}
	s = must(run(Options{}, ""))
	wantMap(s, "203.0.113.0/24 [AS4]")
	if strings.Contains(string(must(os.ReadFile(s.path("docker-compose.yml")))), "NET_ADMIN") {
		t.Error("containers that do not forward have a capability")
	}
}

func TestAHostThatForwards(t *testing.T) {
	section := func(asn int, address string) string {
		return fmt.Sprintf("[[host.kernel.neighbor]]\nasn = %d\ninterface = 'eth1'\nipv4 = '%s'\n", asn, address)
	}
	s := must(generate(t, t.TempDir(), smallGraph, twoHosts+section(3, "192.0.2.3"), Options{}))
	for _, n := range s.Nodes {
		forwards := must(node.LoadConfig(s.ConfigPath(n))).Kernel != nil
		unit := string(must(os.ReadFile(s.path(n.bundle(), "systemd", "dtia-node@.service"))))
		want := n.AS == 4
		if forwards != want || strings.Contains(unit, "\nAmbientCapabilities=CAP_NET_ADMIN CAP_NET_RAW\n") != want {
			t.Errorf("%v forwards: %v, with the unit\n%s", n, forwards, unit)
		}
	}
	for inventory, want := range map[string]string{
		twoHosts + section(1, "192.0.2.3"): "AS1 is no neighbour of AS4",
		twoHosts + section(3, "::1"): "host 2: kernel: neighbor 1: " +
			"ipv4 is ::1",
		strings.Replace(twoHosts, `"AS4"`, "4, 1", 1) + section(3, "192.0.2.3"): "exactly one AS",
	} {
		_, err := generate(t, t.TempDir(), smallGraph, inventory, Options{})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
