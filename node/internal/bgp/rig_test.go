package bgp

import (
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/internal/health"
	"github.com/dtia-routing/dtia/internal/route/gateway"
	"github.com/dtia-routing/dtia/node/internal/bgp/message"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// The gateway is AS5, with the provider AS1, the peer AS2, and below it a
// diamond of DTIA ASes. AS9 is a customer without a node.
const (
	links    = "1|5|-1 2|5|0 5|6|-1 5|7|-1 6|4200000008|-1 7|4200000008|-1 5|9|-1"
	deepStub = region.ASN(4_200_000_008)
)

var addr = netip.MustParseAddr

// inputs returns what an AS knows if the listed ones have nodes. Each AS has 10.N.0.0/16 and 2001:db8:N::/48.
func inputs(t testing.TB, self region.ASN, nodes []region.ASN, down ...region.Link) Inputs {
	t.Helper()
	g, err := region.Read(strings.NewReader(strings.ReplaceAll(links, " ", "\n")), "test")
	check(t, err)
	h, prefixes := region.Header{Endpoints: map[region.ASN]string{}}, new(prefixmap.Map)
	for _, a := range nodes {
		h.Endpoints[a] = "node:4179"
	}
	for _, a := range g.ASNs() {
		prefixes.Add(netip.MustParsePrefix(fmt.Sprintf("10.%d.0.0/16", a%10)), a)
		prefixes.Add(netip.MustParsePrefix(fmt.Sprintf("2001:db8:%d::/48", a%10)), a)
	}
	g, err = g.WithHeader(h)
	check(t, err)
	table, err := pathset.Compute(g, self, pathset.View{Down: down})
	check(t, err)
	return Inputs{Table: table, Prefixes: prefixes}
}

func gatewayInputs(t testing.TB, down ...region.Link) Inputs {
	return inputs(t, 5, []region.ASN{5, 6, 7, deepStub}, down...)
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// rig is a Speaker under test.
type rig struct {
	*Speaker
	t    testing.TB
	self region.ASN
}

func startSpeaker(t testing.TB, host Host, in Inputs, neighbors ...Neighbor) rig {
	log := slog.New(slog.DiscardHandler)
	r := rig{New(host, log, health.New(log)), t, in.Table.Self()}
	t.Cleanup(r.Close)
	r.configure(neighbors...)
	r.Update(in)
	return r
}

func (r rig) configure(neighbors ...Neighbor) {
	r.t.Helper()
	c, err := Config{Self: r.self, Neighbors: neighbors, HoldDown: time.Second, MaxHoldDown: time.Minute}.Complete()
	check(r.t, err)
	check(r.t, r.Configure(c))
}

func (r rig) problemTexts() string { return fmt.Sprint(r.problems.List()) }

// routeTo describes the route that a neighbour has given for an address.
func (r rig) routeTo(neighbor region.ASN, to string) string {
	if exit, ok := r.Lookup(neighbor, addr(to)); ok {
		return fmt.Sprintf("%v %v via %v %s", exit.Prefix, exit.Path, exit.NextHop, exit.Interface)
	}
	return "none"
}

var (
	provider = Neighbor{ASN: 1, Address: addr("192.0.2.1")}
	peerAS   = Neighbor{ASN: 2, Address: addr("192.0.2.2")}
)

// memoryRig is a rig on a memoryHost, within a synctest bubble.
type memoryRig struct {
	rig
	host *memoryHost
}

func inMemory(t *testing.T, neighbors []Neighbor, test func(memoryRig)) {
	synctest.Test(t, func(t *testing.T) {
		host := newMemoryHost("192.0.2.5/24", "2001:db8:ff::5/64", "fe80::5/64")
		r := memoryRig{startSpeaker(t, host, gatewayInputs(t), neighbors...), host}
		synctest.Wait()
		test(r)
	})
}

func (r memoryRig) expectState(i int, want State, reason string) {
	r.t.Helper()
	synctest.Wait()
	if s := r.Sessions()[i]; s.State != want || !strings.Contains(s.Reason, reason) {
		r.t.Fatalf("the session with %v is %v (%s), want %v (%s)", s.ASN, s.State, s.Reason, want, reason)
	}
}

func (r memoryRig) expectRoute(neighbor region.ASN, to, want string) {
	r.t.Helper()
	synctest.Wait()
	if got := r.routeTo(neighbor, to); !strings.HasPrefix(got, want) {
		r.t.Fatalf("the route to %s is %q, want %q", to, got, want)
	}
}

// router is a neighbour that does what a test tells it.
type router struct {
	*connection
	t      testing.TB
	at     netip.Addr
	routes map[string]string
}

func openOf(n Neighbor) message.Open {
	return message.Open{
		AS: n.ASN, HoldTime: 9 * time.Second, ID: n.Address, Families: message.Families{true, true}, FourByteAS: true,
	}
}

func (r memoryRig) call(n Neighbor) *router {
	return &router{newConnection(r.host.call(n.Address.String(), 0)), r.t, n.Address, map[string]string{}}
}

// greet exchanges OPENs.
func (r memoryRig) greet(n Neighbor, open message.Open) *router {
	r.t.Helper()
	rt := r.call(n)
	body := rt.expect(message.TypeOpen)
	rt.open, _ = message.ParseOpen(body)
	rt.send(open.Encode())
	return rt
}

func (r memoryRig) establish(n Neighbor) *router {
	r.t.Helper()
	rt := r.greet(n, openOf(n))
	rt.expect(message.TypeKeepalive)
	rt.send(message.Keepalive())
	return rt
}

func (rt *router) send(m []byte) {
	rt.t.Helper()
	_, err := rt.Write(m)
	check(rt.t, err)
}

func (rt *router) expect(want message.Type) []byte {
	rt.t.Helper()
	kind, body, err := rt.next(0)
	if kind != want {
		rt.t.Fatalf("got a message of type %d, error %v; want type %d", kind, err, want)
	}
	return body
}

// announce sends routes, or with no path withdraws them.
func (rt *router) announce(path []region.ASN, prefixes ...string) {
	var changes []gateway.Announcement
	for _, prefix := range prefixes {
		changes = append(changes, gateway.Announcement{Prefix: netip.MustParsePrefix(prefix), Path: path})
	}
	packer := message.Packer{FourByteAS: true, NextHops: message.NextHops{IPv4: rt.at, LinkLocal: addr("fe80::1")}}
	for _, f := range []message.Family{message.IPv4, message.IPv6} {
		for m := range packer.Pack(f, slices.Values(changes)) {
			rt.send(m)
		}
	}
}

// listen takes in messages for a while. It returns the number of prefixes told, and the error that ended it early.
func (rt *router) listen(d time.Duration) (told int, err error) {
	_ = rt.SetReadDeadline(time.Now().Add(d))
	for {
		kind, body, err := rt.next(0)
		if n := notificationOf(err); n != nil && !n.Received {
			return told, nil
		} else if err != nil {
			return told, err
		} else if kind != message.TypeUpdate {
			continue
		}
		u, err := message.Parser{FourByteAS: true, Families: message.Families{true, true}}.Parse(body)
		check(rt.t, err)
		for _, prefix := range u.Withdrawn {
			told++
			delete(rt.routes, prefix.String())
		}
		for _, r := range u.Announced {
			for _, prefix := range r.Prefixes {
				told++
				rt.routes[prefix.String()] = fmt.Sprintf("%d via %v otc %d", r.Path, r.NextHop, r.OTC)
			}
		}
	}
}

func (rt *router) expectTold(want int) {
	rt.t.Helper()
	if told, err := rt.listen(time.Millisecond); told != want || err != nil {
		rt.t.Fatalf("was told of %d prefixes, error %v; want %d. It holds %v", told, err, want, rt.routes)
	}
}

func (rt *router) expectEnd(code message.Code, text string) {
	rt.t.Helper()
	_, err := rt.listen(time.Hour)
	if n := notificationOf(err); n == nil || n.Code != code || !strings.Contains(n.Text, text) {
		rt.t.Fatalf("the session ended with %v, want %v %q", err, code, text)
	}
}
