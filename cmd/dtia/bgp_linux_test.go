package main

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/dtia-routing/dtia/internal/dev/testinput"
	"github.com/dtia-routing/dtia/internal/lab/netns/bgptest"
	"github.com/dtia-routing/dtia/internal/lab/netns/netnstest"
)

// mixedNetwork is two BIRDs and three nodes. AS1 is the provider of the gateways
// AS5 and AS7, AS2 is a peer of AS5, and AS6 is a customer of AS5 alone.
// ASN has the address 10.N.0.1 and 2001:db8:N::1.
type mixedNetwork struct {
	*testing.T
	hosts map[int]bgptest.Host
}

func newMixedNetwork(t *testing.T) mixedNetwork {
	m, dir, prefixes := mixedNetwork{t, map[int]bgptest.Host{}}, shortDir(t), ""
	t.Setenv("DTIA_RUNTIME_DIR", dir)
	for _, a := range []int{1, 2, 5, 6, 7} {
		open := bgptest.New
		if a == 5 {
			open = bgptest.Own
		}
		m.hosts[a] = open(t)
		m.hosts[a].IP(fmt.Sprintf("address add 10.%d.0.1/32 dev lo\naddress add 2001:db8:%[1]d::1/128 dev lo", a))
		prefixes += fmt.Sprintf("10.%d.0.0/16,%[1]d\n2001:db8:%[1]d::/48,%[1]d\n", a)
	}
	for net, ends := range map[int][2]int{1: {1, 5}, 2: {2, 5}, 3: {5, 6}, 4: {1, 7}} {
		bgptest.Join(fmt.Sprint("net", net), net, m.hosts[ends[0]], ends[0], m.hosts[ends[1]], ends[1])
	}
	m.hosts[1].IP("address add 203.0.113.1/32 dev lo")
	graph := tempFile(t, "graph.txt", "1|5|p2c\n1|7|p2c\n2|5|p2p\n5|6|p2c\n")
	endpoints := tempFile(t, "endpoints.csv", "5,192.0.3.5:4179\n6,192.0.3.6:4179\n7,192.0.4.7:4179\n")
	t.Chdir(dir)
	dtia(t, "pki", "init", "--region", "mixed", "--keys", "keys").want(t, 0)
	dtia(t, "pki", "issue", "5", "6", "7", "--keys", "keys").want(t, 0)
	dtia(t, "graph", "publish", graph, "--keys", "keys", "--endpoints", endpoints, "--sequence", "1", "-o", "graph").
		want(t, 0)
	dtia(t, "prefixes", "publish", tempFile(t, "map.csv", prefixes), "--keys", "keys", "--sequence", "1", "-o", "map").
		want(t, 0)
	return m
}

// configure writes a node's config, with BGP neighbours given as AS number and address.
func (m mixedNetwork) configure(a int, neighbors ...string) {
	config := fmt.Sprintf("asn = %d\nkeys = 'keys'\nstate_dir = 'state%[1]d'\ndocuments = ['graph', 'map']\n"+
		"metrics = '127.0.0.1:9179'\n[timers]\nhello_multiplier = 30\nmax_hold_down = '1s'\n"+
		"[tunnel]\nroutes = ['0.0.0.0/0']\n", a)
	for pair := range slices.Chunk(neighbors, 2) {
		config += fmt.Sprintf("[[bgp.neighbor]]\nasn = %s\naddress = '%s'\n", pair[0], pair[1])
	}
	fatalIf(m.T, os.WriteFile(fmt.Sprint(a, ".toml"), []byte(config), 0o600))
}

func (m mixedNetwork) startNode(a int) (node *child) {
	fatalIf(m.T, m.hosts[a].Do(func() error {
		node = startChild(m.T, nil, "node", "--config", fmt.Sprint(a, ".toml"))
		return nil
	}))
	node.awaitOutput(m.T, "node started")
	return node
}

// startBIRD announces the AS's prefixes, some more, and all that it learns.
func (m mixedNetwork) startBIRD(a int, routes string, sessions ...string) *bgptest.Daemon {
	config := fmt.Sprintf(`router id 10.%d.0.1;
protocol device {}
protocol static { ipv4; route 10.%[1]d.0.0/16 blackhole; %[2]s }
protocol static { ipv6; route 2001:db8:%[1]d::/48 blackhole; }
protocol kernel { ipv4 { export where source = RTS_BGP; }; }
protocol kernel { ipv6 { export where source = RTS_BGP; }; }
template bgp t { local as %[1]d; connect delay time 1; error wait time 1, 1;
	ipv4 { import all; export all; }; ipv6 { import all; export all; }; }
`, a, routes)
	for _, session := range sessions {
		config += "protocol bgp from t { " + session + "; }\n"
	}
	return m.hosts[a].BIRD(config)
}

func (m mixedNetwork) ping(from int, to string) error {
	source := fmt.Sprintf("10.%d.0.1", from)
	if strings.Contains(to, ":") {
		source = fmt.Sprintf("2001:db8:%d::1", from)
	}
	_, err := m.hosts[from].Run("", "ping", "-c1", "-W0.5", "-I", source, to)
	return err
}

func (m mixedNetwork) awaitPings(from int, addresses ...string) {
	m.Helper()
	for _, to := range addresses {
		what := fmt.Sprintf("a reply from %s to AS%d", to, from)
		eventually(m.T, what, func() bool { return m.ping(from, to) == nil })
	}
}

// ask runs a command against a node, and checks the outcome.
func (m mixedNetwork) ask(a int, command string, status int, parts ...string) string {
	m.Helper()
	return dtia(m.T, append(strings.Fields(command), "--as", fmt.Sprint(a))...).want(m.T, status, parts...).stdout
}

func TestGatewaysBesideBIRD(t *testing.T) {
	if file, err := os.OpenFile("/dev/net/tun", os.O_RDWR, 0); err != nil {
		testinput.Unavailable(t, "the test needs a TUN device: %v", err)
	} else {
		fatalIf(t, file.Close())
	}
	if netnstest.Outside(t, "bird", "ping") {
		return
	}
	manual, err := os.ReadFile("../../docs/gateway.md")
	fatalIf(t, err)
	m := newMixedNetwork(t)
	startProvider := func() *bgptest.Daemon {
		return m.startBIRD(1, "route 203.0.113.0/24 blackhole; route 10.6.6.0/24 blackhole;",
			"neighbor 192.0.1.5 as 5; local role provider", "neighbor 2001:db8:ff04::7 as 7; local role provider")
	}
	provider, peer := startProvider(), m.startBIRD(2, "", "neighbor 192.0.2.5 as 5; local role peer")
	m.configure(5)
	m.configure(6)
	m.configure(7, "1", "2001:db8:ff04::1")
	gateway := m.startNode(5)
	m.startNode(6)
	m.startNode(7)
	m.ask(5, "bgp received", 2, "AS5 is no gateway")
	m.configure(5, "1", "192.0.1.1", "2", "192.0.2.2")
	fatalIf(t, gateway.cmd.Process.Signal(syscall.SIGHUP))

	// AS7 has no DTIA link, so the two parts of the region talk through BGP.
	m.awaitPings(6, "10.1.0.1", "2001:db8:1::1", "10.2.0.1", "10.7.0.1", "2001:db8:7::1", "203.0.113.1")
	m.awaitPings(2, "10.5.0.1", "2001:db8:6::1")
	m.expectNoValley()
	m.expectAnswers()
	documented := slices.DeleteFunc(metricNames(manual), func(s string) bool { return !strings.Contains(s, "bgp") })
	res, err := http.Get("http://127.0.0.1:9179/metrics")
	fatalIf(t, err)
	scraped, err := io.ReadAll(res.Body)
	fatalIf(t, errors.Join(err, res.Body.Close()))
	served := slices.DeleteFunc(metricNames(scraped), func(s string) bool { return !strings.Contains(s, "bgp") })
	if !slices.Equal(documented, served) {
		t.Errorf("the manual lists %v, and the gateway serves %v", documented, served)
	}

	m.ask(5, "link drain 2", 0)
	bgptest.Until(t, func() string { return peer.Ask("show protocols all") }, "drained for maintenance")
	awaitAnswer(t, "2-5", "failures", "--as", "6")
	m.ask(5, "failures", 0, "AS5, drained")
	m.ask(6, "traceroute 10.2.0.1", 1, "no gateway that it could reach has a BGP route for 10.2.0.1")
	m.ask(5, "link undrain 2", 0)
	m.awaitPings(6, "10.2.0.1")

	provider.Kill()
	awaitAnswer(t, "1-5", "failures", "--as", "6")
	awaitAnswer(t, "No routes", "bgp", "received", "--neighbor", "1", "--as", "5")
	m.ask(5, "status", 0, "2 of 3 up", "1 of 2 sessions established")
	dtia(t, "doctor", "--config", "5.toml").want(t, 1, "BGP AS1 at 192.0.1.1", "Compare the AS numbers")
	provider = startProvider()
	m.awaitPings(6, "10.7.0.1")

	gateway.stop(syscall.SIGKILL)
	bgptest.Until(t, func() string { return provider.Ask("show route 10.6.0.0/16") }, "not found")
	m.startNode(5)
	m.awaitPings(7, "10.6.0.1")

	peer.Kill()
	m.expectSeveralPages()
}

// expectSeveralPages starts the peer with more routes than fit one answer of the admin API.
func (m mixedNetwork) expectSeveralPages() {
	var routes strings.Builder
	for i := range 10_500 {
		fmt.Fprintf(&routes, "route 100.%d.%d.0/24 blackhole;\n", 64+i/256, i%256)
	}
	m.startBIRD(2, routes.String(), "neighbor 192.0.2.5 as 5")
	awaitAnswer(m.T, "first 100 of 10500", "bgp", "received", "100.64.0.0/10", "--as", "5")
	lines := strings.Split(m.ask(5, "bgp received 100.64.0.0/10 --limit 0", 0), "\n")
	if got := len(slices.Compact(lines)) - 2; got != 10_500 {
		m.Errorf("%d routes are listed", got)
	}
}

// expectNoValley has the peer point a route for the provider's prefix at the gateway.
func (m mixedNetwork) expectNoValley() {
	m.hosts[2].IP("route add 10.1.0.0/16 via 192.0.2.5")
	m.hosts[1].IP("route add 10.2.0.0/16 via 192.0.1.5")
	echoes := func() string {
		out, err := m.hosts[1].Run("", "nstat", "-azs", "IcmpInEchos")
		fatalIf(m.T, err)
		return out
	}
	before := echoes()
	if m.ping(2, "10.1.0.1") == nil || echoes() != before {
		m.Error("the gateway carried a packet from its peer to its provider")
	}
}

func (m mixedNetwork) expectAnswers() {
	const refusal = "more specific than 10.6.0.0/16"
	m.ask(5, "neighbors", 0, "BGP 192.0.1.1", "5 routes accepted, 1 refused, 4 announced")
	m.ask(5, "bgp received", 0, "203.0.113.0/24", "fe80::2", refusal)
	m.ask(5, "bgp received --limit 2", 0, "the first 2 of 8")
	m.ask(5, "bgp received --origin 7 2001:db8::/32", 0, "2001:db8:7::/48", "1 7")
	m.ask(5, "bgp received --refused --json", 0, `"verdict": "more-specific"`, `"total": "1"`)
	m.ask(5, "bgp received 198.51.100.0/24", 1, "No routes")
	m.ask(5, "bgp received 198.51.100", 2, "no IP address or prefix")
	if out := m.ask(5, "bgp announced --neighbor 2", 0, "10.6.0.0/16", "5 6"); strings.Contains(out, "10.1.") {
		m.Errorf("a route leaks:\n%s", out)
	}
	m.ask(5, "lookup 203.0.113.9", 0, "no prefix of the map", "203.0.113.0/24")
	m.ask(5, "routes --to 1", 0, "BGP has brought 4 routes that AS1 originates")
	m.ask(5, "why 10.6.6.1", 0, refusal, "AS5 reaches AS6", "delivered by 5 6")
	m.ask(6, "why 203.0.113.9", 0, "left by BGP from AS5 to AS1, whose route for 203.0.113.0/24")
	m.ask(6, "why 198.51.100.1", 1, "no gateway")
	m.ask(6, "traceroute 10.7.0.1", 0, "Left by BGP from AS5 to AS1", "AS path 1 7")
	dtia(m.T, "doctor", "--config", "5.toml").want(m.T, 0, "BGP AS2 at 192.0.2.2", "4 announced")
}
