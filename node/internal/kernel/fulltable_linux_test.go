package kernel

import (
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/dtia-routing/dtia/internal/dev/testinput"
	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/internal/lab/netns/netnstest"
	"github.com/dtia-routing/dtia/region"
)

// TestFullTable fails the links of the AS named by DTIA_FULL_TABLE under the Internet's prefixes.
func TestFullTable(t *testing.T) {
	self, err := region.ParseASN(os.Getenv("DTIA_FULL_TABLE"))
	if err != nil {
		t.Skip("set DTIA_FULL_TABLE to an AS, such as 1103, to measure it with real data")
	}
	graph := testinput.Shared(t, "data/as-rel/20150101.as-rel.txt")
	v4 := testinput.Shared(t, "data/pfx2as/routeviews-rv2-20170329-0200.pfx2as.gz")
	v6 := testinput.Shared(t, "data/pfx2as/routeviews-rv6-20210726-0800.pfx2as")
	if netnstest.Outside(t) {
		return
	}
	g, err := region.ReadFile(graph)
	if err != nil {
		t.Fatal(err)
	}
	prefixes, err := prefixmap.ReadFiles(v4, v6)
	if err != nil {
		t.Fatal(err)
	}
	h := newHost(t, g, self, prefixes)
	var last Status
	measure := func(what string, do func()) {
		began, cpu := time.Now(), cpuTime()
		do()
		now := h.Status()
		t.Logf("%-28s %7d requests, %6d routes, %4d groups, %v (CPU %v)",
			what, now.Requests-last.Requests, now.Routes, now.Groups,
			time.Since(began).Round(time.Millisecond), (cpuTime() - cpu).Round(time.Millisecond))
		last = now
	}
	t.Logf("%d ASes, %d prefixes, %d neighbours", g.Len(), prefixes.Len(), len(h.config.Neighbors))
	measure("start", h.start)
	at, _ := g.Index(self)
	for _, rel := range []region.Rel{region.C2P, region.P2P, region.P2C} {
		heads := g.Heads(at, rel)
		for _, n := range heads[:min(len(heads), 2)] {
			link := region.NewLink(self, g.ASN(n))
			measure(strings.Join([]string{rel.String(), link.String(), "down"}, " "), func() {
				if requests := h.setDown(link); requests > uint64(last.Routes/100) {
					t.Errorf("%v took %d requests", link, requests)
				}
			})
			measure("and up", func() { h.setDown() })
		}
	}
	measure("stop", func() { h.must(h.Close()) })
}

func cpuTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage)
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
