package kernel

import (
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/internal/health"
	"github.com/dtia-routing/dtia/internal/lab/netns"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// host is the test's own namespace, with an interface toN for each neighbour N, whose other end is farN.
type host struct {
	*testing.T
	*Forwarder
	config   Config
	table    atomic.Pointer[pathset.Table]
	prefixes atomic.Pointer[prefixmap.Map]
	lost     chan region.ASN
	problems *health.Problems
	// sessions holds the far address of each session.
	sessions sync.Map
}

func newHost(t *testing.T, g *region.Graph, self region.ASN, prefixes *prefixmap.Map) *host {
	h := &host{T: t, lost: make(chan region.ASN, 100), problems: health.New(slog.Default())}
	ns, err := netns.Own()
	h.must(err)
	h.must(ns.Sysctl("net.ipv4.ip_forward=1", "net.ipv6.conf.all.forwarding=1", "net.ipv4.nexthop_compat_mode=0",
		"net.ipv4.conf.all.rp_filter=0", "net.ipv4.conf.default.rp_filter=0", "net.ipv6.conf.default.addr_gen_mode=1"))
	script := "link set lo up\n"
	at, _ := g.Index(self)
	for n := range g.Neighbors(at) {
		a, i := g.ASN(n), len(h.config.Neighbors)+1
		gateway := netip.AddrFrom4([4]byte{100, 64, byte(i >> 8), byte(i)})
		script += fmt.Sprintf("link add name to%[1]d up type veth peer name far%[1]d\nlink set far%[1]d up\n"+
			"address add 100.65.0.1 peer %[2]v dev to%[1]d\n", a, gateway)
		h.config.Neighbors = append(h.config.Neighbors,
			Neighbor{a, fmt.Sprintf("to%d", a), gateway, netip.MustParseAddr("fe80::1")})
	}
	h.ip(script)
	h.config, err = h.config.Complete()
	h.must(err)
	table, err := pathset.Compute(g, self, pathset.View{})
	h.must(err)
	h.table.Store(table)
	h.prefixes.Store(prefixes)
	return h
}

func (h *host) must(err error) {
	h.Helper()
	if err != nil {
		h.Fatal(err)
	}
}

func (h *host) source() Source {
	return Source{
		Table: h.table.Load, Prefixes: h.prefixes.Load, Problems: h.problems, Log: slog.Default(),
		LinkFailed: func(a region.ASN, _ error) { h.lost <- a },
		Hellos:     func() (time.Duration, int) { return 20 * time.Millisecond, 3 },
		SessionAddress: func(a region.ASN) netip.Addr {
			address, _ := h.sessions.LoadOrStore(a, netip.Addr{})
			return address.(netip.Addr)
		},
	}
}

// expectProblem waits for a problem of a kind, and checks its severity and that it names something.
func (h *host) expectProblem(kind health.Kind, fault bool, names string) {
	h.Helper()
	h.until(fmt.Sprint(kind, " with ", names), func() bool {
		return slices.ContainsFunc(h.problems.List(), func(p health.Problem) bool {
			return p.Kind == kind && p.Fault == fault && strings.Contains(p.Text, names)
		})
	})
}

func (h *host) expectNoProblem() {
	h.Helper()
	h.until("the problems to end", func() bool { return len(h.problems.List()) == 0 })
}

func (h *host) start() {
	var err error
	h.Forwarder, err = Start(h.config, h.source())
	h.must(err)
	h.settle()
}

// abandon leaves the kernel as a killed process does.
func (h *host) abandon() {
	h.must(errors.Join(h.stopWorkers(), h.Forwarder.table.Close()))
}

func (h *host) until(what string, ok func() bool) {
	h.Helper()
	for deadline := time.Now().Add(3 * time.Minute); !ok(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			h.Fatalf("gave up waiting for %s: %+v, %+v", what, h.Status(), h.problems.List())
		}
	}
}

func (h *host) settle() {
	h.Helper()
	h.Changed()
	h.until("the routes", func() bool { return h.Status().InSync })
}

// setDown has the node know of exactly these failures, and returns the requests that took.
func (h *host) setDown(links ...region.Link) uint64 {
	before := h.Status().Requests
	h.table.Store(h.table.Load().Update(pathset.View{Down: links}))
	h.settle()
	return h.Status().Requests - before
}

func (h *host) ip(script string, options ...string) string {
	h.Helper()
	cmd := exec.Command("ip", append(options, "-batch", "-")...)
	cmd.Stdin = strings.NewReader(script + "\n")
	// A dump that the node interrupts draws a warning, which must not get into the output.
	var warnings strings.Builder
	cmd.Stderr = &warnings
	out, err := cmd.Output()
	if err != nil {
		h.Fatalf("ip %s: %v: %s", script, err, &warnings)
	}
	return string(out)
}

// everything lists the routes, rules and nexthops.
func (h *host) everything() string {
	const script = "route show table all\nrule show\nnexthop show"
	return h.ip(script, "-4") + h.ip(script, "-6") + h.ip("nexthop show")
}

// installed returns the neighbours that each route's buckets lead to, by "table prefix".
func (h *host) installed() map[string][]region.ASN {
	var nexthops []struct {
		ID        int
		Dev       string
		Blackhole json.RawMessage
	}
	var buckets []struct {
		ID     int
		Bucket struct{ Nhid int }
	}
	h.must(json.Unmarshal([]byte(h.ip("nexthop show", "-json")), &nexthops))
	h.must(json.Unmarshal([]byte(h.ip("nexthop bucket show", "-json")), &buckets))
	devices, hops := map[int]string{}, map[int][]region.ASN{}
	for _, n := range nexthops {
		if n.Blackhole == nil {
			devices[n.ID] = n.Dev
		}
	}
	for _, b := range buckets {
		if device, ok := devices[b.Bucket.Nhid]; ok {
			a, _ := strconv.Atoi(strings.TrimPrefix(device, "to")) // 0 for the anchor
			hops[b.ID] = append(hops[b.ID], region.ASN(a))
		}
	}
	found := map[string][]region.ASN{}
	for _, family := range []string{"-4", "-6"} {
		var routes []struct {
			Dst, Table string
			Nhid       int
		}
		h.must(json.Unmarshal([]byte(h.ip("route show table all protocol 179", "-json", family)), &routes))
		for _, r := range routes {
			found[r.Table+" "+r.Dst] = slices.Compact(slices.Sorted(slices.Values(hops[r.Nhid])))
		}
	}
	return found
}

// expect asks the kernel where a packet from a neighbour, or with 0 from the host, goes. An empty want means nowhere.
func (h *host) expect(from region.ASN, to, want string) {
	h.Helper()
	if ok, out := h.goes(from, to, want); !ok {
		h.Errorf("from %d to %s: want %q, got %s", from, to, want, out)
	}
}

// await is expect for what the node has yet to do by itself.
func (h *host) await(from region.ASN, to, want string) {
	h.Helper()
	h.until(fmt.Sprintf("traffic from %d to %s to go to %q", from, to, want), func() bool {
		ok, _ := h.goes(from, to, want)
		return ok
	})
}

func (h *host) goes(from region.ASN, to, want string) (bool, []byte) {
	args := []string{"route", "get", to}
	if source := "198.51.100.1"; from != 0 {
		if strings.Contains(to, ":") {
			source = "2001:db8:ffff::1"
		}
		args = append(args, "from", source, "iif", fmt.Sprintf("to%d", from))
	}
	out, err := exec.Command("ip", args...).CombinedOutput()
	if err != nil {
		return want == "", out
	}
	return strings.Contains(string(out), "dev "+want+" "), out
}

// prefixesOf gives each AS 10.N.0.0/16 and 2001:db8:N::/48.
func prefixesOf(ases ...region.ASN) *prefixmap.Map {
	m := new(prefixmap.Map)
	for _, a := range ases {
		m.Add(netip.MustParsePrefix(fmt.Sprintf("10.%d.0.0/16", a)), a)
		m.Add(netip.MustParsePrefix(fmt.Sprintf("2001:db8:%d::/48", a)), a)
	}
	return m
}
