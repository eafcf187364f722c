package netlab_test

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/dtia-routing/dtia/internal/dev/testinput"
)

func TestPingsSurviveAndValleysAreRefused(t *testing.T) {
	u := newUser(t)
	lab := u.up(patient)
	u.run("lab address 6", 0, "10.0.6.1")
	u.run("lab address AS6 --ipv6", 0, "fd00:0:6::1")
	u.run("lab exec 9 -- true", 2, "no namespace for AS9")
	u.run("lab exec 5 -- false", 1)

	// Adding this at the first fault would drop packets of a link that is still live.
	u.run("lab exec 3 -- tc qdisc show dev as1", 0, "ingress")

	// The one ping goes on while its provider link fails and the backup takes over.
	u.shows("lab exec 3 -- ip route get 10.0.6.1", "dev as1", true)
	ping, replies := u.begin("lab exec 5 -- ping -n -i 0.01 -w 60 10.0.6.1", "bytes from")
	u.run("link down 1 3", 0)
	u.run("lab exec 3 -- ip link show as1", 0, "LOWER_UP")
	u.shows("lab exec 3 -- ip route get 10.0.6.1", "dev as4", true)
	// By way of 3 and 1 a reply has 62 hops left, and by way of 3, 4 and 2 it has 61.
	for !strings.Contains(replies.Text(), "ttl=61") {
		if !replies.Scan() {
			t.Fatal("no reply came over the backup link")
		}
	}
	u.run("lab exec 5 -- ping -c 1 -w 10 fd00:0:6::1", 0)
	u.run("link up 1 3", 0)
	u.shows("lab exec 3 -- ip route get 10.0.6.1", "dev as1", true)

	// AS 7 points a route at its peer, and AS 1 one at its customer. Neither gets transit upwards.
	u.run("lab exec 7 -- ping -c 1 -w 10 10.0.5.1", 0)
	u.run("lab exec 7 -- ip route add 10.0.1.0/24 via 100.64.0.3", 0)
	u.run("lab exec 7 -- ping -c 1 -w 10 10.0.1.1", 1, "From 10.0.3.1", "Packet filtered")
	u.run("lab exec 1 -- ip route add fd00:0:2::/48 via fe80::ff:fe00:6 dev as6", 0)
	u.run("lab exec 1 -- ping -c 1 -w 10 fd00:0:2::1", 1, "From fd00:0:6::1", "prohibited")

	u.run("lab down", 0)
	u.must(lab.Wait())
	_ = ping.Wait() // It was killed.
	u.expectNothingLeft()
}

func TestScenarios(t *testing.T) {
	u := newUser(t)
	u.run("lab test --netns backup.graph backup.scenario "+patient, 0)
	u.run("lab test --netns backup.graph "+u.write("s", "down 3 5\nexpect ip 1 5\n"), 1, "s:2")
	u.run("lab test --netns backup.graph "+u.write("s", "down 3 9\n"), 2, "AS9")
	u.run("lab test --netns --regions x backup.graph backup.scenario", 2, "regions")
	u.expectNothingLeft()
}

func TestFlowsSeeTheOutageOfKernelRoutes(t *testing.T) {
	u := newUser(t)
	svg := filepath.Join(u.TempDir(), "flows.svg")
	steps := u.write("s", "flow 5 6\nflow 6 5 100 ipv6\nwait 200ms\nexpect lost <= 0\n"+
		"down 1 3\nexpect gap <= 300ms\nexpect lost <= 0\nwait 200ms\nexpect gap <= 1h\n")
	u.run("lab test --netns backup.graph "+steps+" --junit - --svg "+svg+" "+patient, 1, `failures="2"`,
		`"expected a gap of at most 300ms`, `"expected at most 0 datagrams lost`,
		`name="line 2: flow 6 5 100 ipv6: duplicated" value="0"`)
	plot, err := os.ReadFile(svg)
	u.must(errors.Join(err, xml.Unmarshal(plot, new(struct{}))))
	if !bytes.Contains(plot, []byte("<title>down 1 3</title>")) {
		t.Errorf("the plot lacks the event:\n%s", plot)
	}
}

func TestRegionsWithATunnel(t *testing.T) {
	u := newUser(t)
	regions := u.write("regions.csv", "1,west\n2,west\n3,west\n4,east\n5,east\n")
	// AS5 then leaves AS3 for AS2, which gets a presence in the east. It is the first that AS5's packets reach.
	first := u.write("first.graph", "1|2|-1\n1|3|-1\n1|4|-1\n3|5|-1\n")
	next := u.write("next.graph", "1|2|-1\n1|3|-1\n1|4|-1\n2|5|-1\n")
	steps := u.write("s", "expect ip 5 2\npublish "+next+"\nexpect ip 5 2\ncrash 2\nstart 2\nexpect ip 5 3\n")
	u.run(fmt.Sprintf("lab test --netns --tunnel --regions %s %s %s %s", regions, first, steps, patient), 0, "3 of 3")
	u.expectNothingLeft()
}

func TestDetach(t *testing.T) {
	u := newUser(t)
	u.run("lab up --detach missing.graph", 2, "missing.graph", "the lab did not start")
	for _, options := range []string{"", "--netns "} {
		u.run("lab up --detach backup.graph "+options+patient, 0, "The lab is up")
		u.run("lab up --detach backup.graph", 2, "in use")
		u.run("lab do down 1 3; expect delivered 5 6", 0)
		u.run("lab down", 0)
	}
	u.must(os.Remove(filepath.Join(u.home, "lab.sock.log")))
	u.expectNothingLeft()
}

func TestLinkConditions(t *testing.T) {
	u := newUser(t)
	u.up(patient)
	u.run("lab do mtu 3 5 1280; delay 3 5 5ms; pause 1 100ms", 0)
	u.run("lab exec 3 -- ping -c 1 -w 10 -s 1252 10.0.5.1", 0)
	u.run("lab exec 3 -- ping -c 1 -W 0.3 -s 1253 10.0.5.1", 1)
	u.run("lab do loss 3 7 5%", 0)
	out := u.run("lab exec 3 -- ping -q -c 300 -i 0.002 -W 0.2 10.0.7.1", 0)
	if strings.Contains(out, " 0% packet loss") {
		t.Error(out)
	}
}

// Hellos would take 45 s to miss.
func TestCarrierLossIsNoticedAtOnce(t *testing.T) {
	u := newUser(t)
	u.up("--hello 15s")
	u.run("lab exec 1 -- ip link set as3 down", 0)
	u.shows("neighbors --as 3", "no carrier", true)
	u.shows("lab exec 2 -- ip route get 10.0.5.1", "dev as4", true)
	u.run("lab exec 5 -- ping -c 1 -w 10 10.0.6.1", 0)

	// Linux took the interface's IPv6 address and the nexthops away. All must come back.
	u.run("lab exec 1 -- ip link set as3 up", 0)
	u.shows("lab exec 3 -- ip route get fd00:0:6::1", "dev as1", true)
	u.run("lab do expect ip 5 6", 0)
}

func TestKilledNodeRemovesItsStaleRoutes(t *testing.T) {
	u := newUser(t)
	u.up(patient)
	u.run("lab exec 1 -- ip route add 192.0.2.0/24 dev as2 table 4179 protocol static", 0)
	// The next version drops AS 5 with its prefixes, and adds AS 4200000000.
	next := u.write("next.graph", "1|2|0\n1|3|-1\n2|4|-1\n3|4|p2pbkup\n1|6|-1\n2|6|-1\n3|7|0\n1|4200000000|-1\n")
	u.run("lab do crash 1; publish "+next, 0)
	const routes = "lab exec 1 -- ip route show table all"
	u.run(routes, 0, "10.0.5.0/24", "fd00:0:5::/48")
	u.run("lab do start 1; expect ip 4200000000 4; expect exact", 0)
	u.shows(routes, "10.0.5.0/24", false)
	u.shows(routes, "fd00:0:5::/48", false)
	u.run(routes, 0, "192.0.2.0/24")
}

func TestNothingIsLeftAfterAKill(t *testing.T) {
	u := newUser(t)
	outer := u.up(patient)
	if count := u.processes(); count != 9 {
		t.Errorf("%d processes, want 7 nodes and the lab's 2", count)
	}
	u.must(outer.Process.Kill())
	u.expectNothingLeft()

	outer = u.up(patient)
	var inner int
	_, rest, _ := strings.Cut(u.run("lab address 1 --json", 0), "/proc/")
	_, err := fmt.Sscanf(rest, "%d/", &inner)
	u.must(err)
	u.must(syscall.Kill(inner, syscall.SIGKILL))
	if outer.Wait() == nil {
		t.Error("the lab was killed, and reported success")
	}
	u.expectNothingLeft()
}

func TestWithoutRoot(t *testing.T) {
	u := newUser(t)
	if os.Geteuid() != 0 {
		t.Skip("the other tests have run without root")
	}
	const nobody = 65534
	u.credential = &syscall.Credential{Uid: nobody, Gid: nobody}
	probe := exec.Command("unshare", "--map-root-user", "--net", "ip", "link", "set", "lo", "up")
	probe.SysProcAttr = &syscall.SysProcAttr{Credential: u.credential}
	if out, err := probe.CombinedOutput(); err != nil {
		testinput.Unavailable(t, "user namespaces are not available: %v: %s", err, out)
	}
	u.must(os.Chown(u.home, nobody, nobody))
	lab := u.up(patient)
	u.run("lab do down 1 3; expect ip 5 6", 0)
	u.run("lab exec 5 -- ping -c 1 -w 10 10.0.6.1", 0)
	u.run("lab down", 0)
	u.must(lab.Wait())
	u.expectNothingLeft()
}
