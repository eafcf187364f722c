package bench

import (
	"bufio"
	"errors"
	"flag"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/dtia-routing/dtia/internal/dev/testinput"
	"github.com/dtia-routing/dtia/internal/lab/netns"
	"github.com/dtia-routing/dtia/internal/lab/netns/bgptest"
	"github.com/dtia-routing/dtia/internal/lab/netns/netnstest"
	"github.com/dtia-routing/dtia/internal/transport/adminnet"
	"github.com/dtia-routing/dtia/proto/adminpb"
)

// The sender is the provider of the receiver, and a gateway has a DTIA customer. No real path has these numbers.
const senderAS, receiverAS, customerAS = 4_200_000_001, 4_200_000_005, 4_200_000_006

// BenchmarkFullBGPTable has one BIRD send a real table to a gateway, and to a second BIRD that installs it in
// the kernel. It takes each receiver's CPU time and peak memory, from its start until a ping has passed by the table.
func BenchmarkFullBGPTable(b *testing.B) {
	dump := testinput.Shared(b, "data/mrt/routeviews.route-views.jinx.ribs.1401487200.bz2")
	if !netns.Inside() {
		netnstest.Need(b, "bird", "birdc", "bgpdump", "ping")
		args := []string{
			"-test.run=^$", "-test.bench=^" + b.Name() + "$",
			"-test.benchtime=" + flag.Lookup("test.benchtime").Value.String(),
		}
		if status := must(netns.Rerun(b.Context(), args, nil, os.Stdout, os.Stderr)); status != 0 {
			b.Fatalf("status %d", status)
		}
		b.SkipNow() // The figures are those printed above.
	}
	t := newTableBench(b, dump)
	runs := map[string][]float64{}
	for b.Loop() {
		for name, receive := range map[string]func() *bgptest.Daemon{"dtia": t.byGateway, "bird": t.byBIRD} {
			receiver := receive()
			usage := receiver.Kill().SysUsage().(*syscall.Rusage)
			cpu := time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
			runs[name+"-cpu-s"] = append(runs[name+"-cpu-s"], cpu.Seconds())
			runs[name+"-peak-MiB"] = append(runs[name+"-peak-MiB"], float64(usage.Maxrss)/1024)
			t.sender.Ask("disable to_" + name)
		}
	}
	for unit, values := range runs {
		slices.Sort(values)
		b.ReportMetric(values[len(values)/2], unit)
	}
	b.ReportMetric(float64(t.prefixes[4]+t.prefixes[6]), "prefixes")
	b.ReportMetric(0, "ns/op")
}

type tableBench struct {
	*testing.B
	dir                              string
	source, gateway, customer, rival bgptest.Host
	sender                           *bgptest.Daemon
	prefixes                         map[int]int // by IP version
	// target is the sender's address within the table's last IPv4 prefix.
	target netip.Addr
}

func newTableBench(b *testing.B, dump string) *tableBench {
	t := &tableBench{
		B: b, dir: b.TempDir(), prefixes: map[int]int{},
		source: bgptest.New(b), gateway: bgptest.Own(b), customer: bgptest.New(b), rival: bgptest.New(b),
	}
	bgptest.Join("eth0", 1, t.source, 1, t.gateway, 5)
	bgptest.Join("eth1", 2, t.source, 1, t.rival, 5)
	bgptest.Join("eth2", 3, t.gateway, 5, t.customer, 6)
	t.writeRoutes(dump)
	t.source.IP(fmt.Sprintf("address add %v/32 dev lo\nroute add 10.6.0.0/16 via 192.0.1.5", t.target))
	t.customer.IP("address add 10.6.0.1/32 dev lo")
	t.sender = t.source.BIRD(fmt.Sprintf(`router id 192.0.1.1;
protocol device {}
protocol static { ipv4;
include "%s/routes4";
}
protocol static { ipv6;
include "%[1]s/routes6";
}
template bgp t { local as %d; disabled; passive; error wait time 1, 1;
	ipv4 { import none; export all; }; ipv6 { import none; export all; }; }
protocol bgp to_dtia from t { neighbor 192.0.1.5 as %d; }
protocol bgp to_bird from t { neighbor 192.0.2.5 as %[3]d; }
`, t.dir, senderAS, receiverAS))
	t.publish()
	t.awaitAll(t.sender, "imported")
	return t
}

// awaitAll waits until a BIRD has imported or exported the whole table.
func (t *tableBench) awaitAll(bird *bgptest.Daemon, done string) {
	bgptest.Until(t, func() string { return bird.Ask("show protocols all") },
		fmt.Sprintf(" %d %s", t.prefixes[4], done), fmt.Sprintf(" %d %s", t.prefixes[6], done))
}

// writeRoutes writes the first route for each prefix as one of BIRD's static ones. It holds none
// in memory, since a child's peak would start from this process's.
func (t *tableBench) writeRoutes(dump string) {
	cmd := exec.CommandContext(t.Context(), "bgpdump", "-m", dump)
	lines, out := bufio.NewScanner(must(cmd.StdoutPipe())), map[int]*bufio.Writer{}
	for _, version := range []int{4, 6} {
		file := must(os.Create(filepath.Join(t.dir, fmt.Sprint("routes", version))))
		defer file.Close()
		out[version] = bufio.NewWriter(file)
	}
	check(t.B, cmd.Start())
	for last := ""; lines.Scan(); {
		fields := strings.Split(lines.Text(), "|")
		if fields[5] == last {
			continue
		}
		last = fields[5]
		prefix, version := netip.MustParsePrefix(last), 6
		if prefix.Addr().Is4() {
			version, t.target = 4, prefix.Addr().Next()
		}
		t.prefixes[version]++
		fmt.Fprintf(out[version], "route %v blackhole {", prefix)
		path := strings.FieldsFunc(fields[6], func(r rune) bool { return r < '0' || r > '9' })
		for _, a := range slices.Backward(path) {
			fmt.Fprintf(out[version], " bgp_path.prepend(%s);", a)
		}
		fmt.Fprintln(out[version], " };")
	}
	check(t.B, errors.Join(lines.Err(), cmd.Wait(), out[4].Flush(), out[6].Flush()))
}

// publish builds dtia, and writes all that the two nodes start from.
func (t *tableBench) publish() {
	const config = "asn = %d\nkeys = 'keys'\nstate_dir = '%[1]d'\nadmin_socket = '%[1]d.sock'\n" +
		"documents = ['graph', 'map']\n[timers]\nhello_interval = '50ms'\n[tunnel]\nroutes = ['0.0.0.0/0']\n%s"
	for name, content := range map[string]string{
		"graph.txt":     fmt.Sprintf("%d|%d|p2c\n%[2]d|%d|p2c\n", senderAS, receiverAS, customerAS),
		"endpoints.csv": fmt.Sprintf("%d,192.0.3.5:4179\n%d,192.0.3.6:4179\n", receiverAS, customerAS),
		"map.csv":       fmt.Sprintf("10.5.0.0/16,%d\n10.6.0.0/16,%d\n", receiverAS, customerAS),
		"customer.toml": fmt.Sprintf(config, customerAS, ""),
		"gateway.toml": fmt.Sprintf(config, receiverAS,
			fmt.Sprintf("[[bgp.neighbor]]\nasn = %d\naddress = '192.0.1.1'\n", senderAS)),
	} {
		check(t.B, os.WriteFile(filepath.Join(t.dir, name), []byte(content), 0o600))
	}
	buildBinary(t.B, filepath.Join(t.dir, "dtia"))
	t.Chdir(t.dir)
	for _, command := range []string{
		"pki init --region bench", fmt.Sprint("pki issue ", receiverAS, customerAS),
		"graph publish graph.txt --endpoints endpoints.csv --sequence 1 -o graph",
		"prefixes publish map.csv --sequence 1 -o map",
	} {
		if out, err := t.gateway.Run("", "./dtia", strings.Fields(command+" --keys keys")...); err != nil {
			t.Fatalf("%s: %v: %s", command, err, out)
		}
	}
}

// byGateway returns the gateway once it forwards by the whole table. Its DTIA link must stay up meanwhile.
func (t *tableBench) byGateway() *bgptest.Daemon {
	t.sender.Ask("enable to_dtia")
	customer := t.customer.Start("./dtia", "node", "--config", "customer.toml", "--log-level", "error")
	defer customer.Kill()
	gateway := t.gateway.Start("./dtia", "node", "--config", "gateway.toml", "--log-level", "error")
	client := adminnet.Target{Socket: fmt.Sprint(receiverAS, ".sock")}.Node()
	bgptest.Until(t, func() string {
		status, _ := client.Status(t.Context(), &adminpb.StatusRequest{})
		routes := status.GetBgp().GetAccepted() + status.GetBgp().GetRefused()
		return fmt.Sprintf("%d links, %d routes.", status.GetLinksUp(), routes)
	}, fmt.Sprintf("2 links, %d routes.", t.prefixes[4]+t.prefixes[6]))
	t.ping(t.customer, "10.6.0.1")
	for _, n := range must(client.Neighbors(t.Context(), &adminpb.NeighborsRequest{})).GetNeighbors() {
		if n.GetFlaps() > 0 {
			t.Errorf("the link to AS%d went down %d times", n.GetAsn(), n.GetFlaps())
		}
	}
	return gateway
}

// byBIRD returns BIRD once it has installed the whole table.
func (t *tableBench) byBIRD() *bgptest.Daemon {
	// An interface that goes down takes the routes of the last run with it.
	t.rival.IP("link set eth1 down\nlink set eth1 up\naddress add 2001:db8:ff02::5/64 dev eth1\n" +
		"address add fe80::5/64 dev eth1")
	t.sender.Ask("enable to_bird")
	bird := t.rival.BIRD(fmt.Sprintf(`router id 192.0.2.5;
protocol device {}
protocol kernel { ipv4 { export all; }; }
protocol kernel { ipv6 { export all; }; }
protocol bgp { local as %d; neighbor 192.0.2.1 as %d; connect delay time 1;
	ipv4 { import all; export none; }; ipv6 { import all; export none; }; }
`, receiverAS, senderAS))
	t.awaitAll(bird, "exported")
	t.ping(t.rival, "192.0.2.5")
	return bird
}

func (t *tableBench) ping(from bgptest.Host, source string) {
	bgptest.Until(t, func() string {
		out, _ := from.Run("", "ping", "-c1", "-W1", "-I", source, t.target.String())
		return out
	}, " 1 received")
}
