package bgp

import (
	"fmt"
	"testing"
	"time"

	"github.com/dtia-routing/dtia/internal/lab/netns/bgptest"
	"github.com/dtia-routing/dtia/internal/lab/netns/netnstest"
	"github.com/dtia-routing/dtia/region"
)

// linked returns a namespace that holds 192.0.2.1, at the end of the test's own interface eth0.
func linked(t *testing.T) bgptest.Host {
	far := bgptest.New(t)
	bgptest.Join("eth0", 2, bgptest.Own(t), 5, far, 1)
	return far
}

func (r rig) until(texts ...string) {
	r.t.Helper()
	bgptest.Until(r.t, func() string {
		s := r.Sessions()[0]
		return fmt.Sprintf("%v: %s; %d routes: %s, %s", s.State, s.Reason, s.Accepted,
			r.routeTo(s.ASN, "10.1.0.1"), r.routeTo(s.ASN, "2001:db8:1::1"))
	}, texts...)
}

func expectAnswer(t *testing.T, d *bgptest.Daemon, command string, texts ...string) {
	t.Helper()
	bgptest.Until(t, func() string { return d.Ask(command) }, texts...)
}

func birdConfig(as region.ASN, options string) string {
	return fmt.Sprintf(`router id 192.0.2.1;
protocol device {}
protocol static { ipv4; route 10.1.0.0/16 blackhole; }
protocol static { ipv6; route 2001:db8:1::/48 blackhole; }
protocol bgp dtia { local as %d; %s; connect delay time 1; connect retry time 1; error wait time 1, 1;
	ipv4 { import all; export where source = RTS_STATIC; }; ipv6 { import all; export where source = RTS_STATIC; }; }
`, as, options)
}

func drainedInputs(t *testing.T) Inputs {
	in := gatewayInputs(t)
	in.Drained = func(region.ASN) bool { return true }
	return in
}

func TestWithBIRD(t *testing.T) {
	if netnstest.Outside(t, "bird", "birdc") {
		return
	}
	far := linked(t)
	config := birdConfig(1, `neighbor 192.0.2.5 as 5; local role provider; require roles; password "s"; ttl security`)
	bird, n := far.BIRD(config), provider
	n.Password, n.TTLSecurity = "s", true
	r := startSpeaker(t, NewHost(0), gatewayInputs(t), n)
	r.until("10.1.0.0/16 [AS1] via 192.0.2.1 eth0", "2001:db8:1::/48 [AS1] via fe80::1 eth0")
	expectAnswer(t, bird, "show route all 10.8.0.0/16", "BGP.as_path: 5 6 4200000008", "via 192.0.2.5")
	r.Update(gatewayInputs(t, region.NewLink(5, 6)))
	expectAnswer(t, bird, "show route all 2001:db8:8::/48", "BGP.as_path: 5 7 4200000008", "2001:db8:ff02::5 fe80::5")
	expectAnswer(t, bird, "show route protocol dtia count", "Total: 6 of")

	sent := r.Sessions()[0].UpdatesSent
	bird.Ask("reload in dtia")
	bgptest.Until(t, func() string { return fmt.Sprintf("<%d>", r.Sessions()[0].UpdatesSent-sent) }, "<6>")

	far.IP("link set eth0 down")
	r.until("idle: eth0 is down or has no carrier; 0 routes")
	far.IP("link set eth0 up\naddress add 2001:db8:ff02::1/64 dev eth0\naddress add fe80::1/64 dev eth0")
	r.until("2 routes")
	bird.Kill()
	r.until("0 routes")
	bird = far.BIRD(config)
	r.until("2 routes")
	r.Update(drainedInputs(t))
	expectAnswer(t, bird, "show protocols all dtia", "Administrative shutdown", "drained for maintenance")
}

func TestWithAnOldPeerOnALinkLocalAddress(t *testing.T) {
	if netnstest.Outside(t, "bird", "birdc") {
		return
	}
	far, n := linked(t), Neighbor{ASN: 2, Address: addr("fe80::1%eth0"), Password: "s", TTLSecurity: true}
	bgptest.Own(t).IP("address delete 2001:db8:ff02::5/64 dev eth0")
	const options = `neighbor fe80::5 % 'eth0' as 5; local role peer; enable as4 off; password "s"; ttl security`
	r := startSpeaker(t, NewHost(0), gatewayInputs(t))
	for _, passive := range []bool{true, false} {
		n.Passive = passive
		bird := far.BIRD(birdConfig(2, options+map[bool]string{false: "; passive"}[passive]))
		r.configure(n)
		r.until("10.1.0.0/16 [AS2] via 192.0.2.1 eth0", "2001:db8:1::/48 [AS2] via fe80::1 eth0")
		expectAnswer(t, bird, "show route all 2001:db8:8::/48", "5 6 4200000008", "BGP.otc: 5", "via fe80::5")
		bird.Kill()
		r.until("0 routes")
	}
}

func TestBIRDIsRefusedWithoutItsPasswordTTLOrRole(t *testing.T) {
	if netnstest.Outside(t, "bird", "birdc") {
		return
	}
	far := linked(t)
	bird := far.BIRD(birdConfig(1, "neighbor 192.0.2.5 as 5; local role peer"))
	expectAnswer(t, bird, "show protocols dtia", "start")
	for reason, n := range map[string]Neighbor{
		"no answer from TCP port 179": {Password: "s"}, "its TTL is 1": {TTLSecurity: true, Passive: true},
	} {
		n.ASN, n.Address = provider.ASN, provider.Address
		r := startSpeaker(t, NewHost(0), gatewayInputs(t), n)
		r.until(reason)
		// Had BIRD's OPEN come through, its role would be a problem.
		if r.problems.Has(ProblemSession) {
			t.Fatal(r.problemTexts())
		}
		r.Close()
	}
	// BIRD's listener answers with a TTL of 255, and its session goes on with 1.
	strict := Neighbor{Address: provider.Address, TTLSecurity: true}.withDefaults()
	conn, err := NewHost(0).Dial(t.Context(), strict, "eth0")
	check(t, err)
	_ = conn.SetReadDeadline(time.Now().Add(time.Second))
	if n, _ := conn.Read(make([]byte, 1)); n > 0 {
		t.Error("a packet with a TTL of 1 came through")
	}
	check(t, conn.Close())
	r := startSpeaker(t, NewHost(0), gatewayInputs(t), provider)
	r.until("its role is peer, and the graph makes it a provider of AS5")
}

func TestWithFRR(t *testing.T) {
	if netnstest.Outside(t, bgptest.FRRPath, "vtysh") {
		return
	}
	far := linked(t)
	frr := far.FRR(`router bgp 1
 bgp router-id 192.0.2.1
 no bgp ebgp-requires-policy
 no bgp network import-check
 neighbor 192.0.2.5 remote-as 5
 neighbor 192.0.2.5 password s
 neighbor 192.0.2.5 ttl-security hops 1
 neighbor 192.0.2.5 local-role provider strict-mode
 neighbor 192.0.2.5 timers connect 1
 address-family ipv4 unicast
  network 10.1.0.0/16
 address-family ipv6 unicast
  network 2001:db8:1::/48
  neighbor 192.0.2.5 activate
`)
	n := provider
	n.Password, n.TTLSecurity, n.HoldTime = "s", true, 30*time.Second
	r := startSpeaker(t, NewHost(0), gatewayInputs(t), n)
	r.until("10.1.0.0/16 [AS1] via 192.0.2.1 eth0", "2001:db8:1::/48 [AS1] via fe80::1 eth0")
	expectAnswer(t, frr, "show bgp ipv4 10.8.0.0/16", "5 6 4200000008", "valid")
	r.Update(gatewayInputs(t, region.NewLink(5, 6)))
	expectAnswer(t, frr, "show bgp ipv6 2001:db8:8::/48", "5 7 4200000008", "2001:db8:ff02::5")
	expectAnswer(t, frr, "show bgp ipv4 10.6.0.0/16", "not in table")
	if s := r.Sessions()[0]; s.Accepted != 2 || s.UpdatesMalformed > 0 || s.Flaps > 0 {
		t.Errorf("%+v", s)
	}
	r.Update(drainedInputs(t))
	expectAnswer(t, frr, "show bgp neighbors json", "drained for maintenance")
}
