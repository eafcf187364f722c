package lab

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/route/forward"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func inMemory() Options { return Options{Listen: new(faultnet.Memory).Listen} }

func runFile(t *testing.T, path string, g *region.Graph, live Live) {
	t.Helper()
	result := must(scenario.Run(t.Context(), must(scenario.ReadFile(path, g, nil)), live, scenario.Options{}))
	if result.Failed > 0 || result.Passed == 0 {
		var text strings.Builder
		result.Print(&text)
		t.Error(text.String())
	}
}

func TestConformance(t *testing.T) {
	graphs := must(filepath.Glob("../../examples/conformance/*.graph"))
	if len(graphs) == 0 {
		t.Fatal("no cases found")
	}
	for _, path := range graphs {
		t.Run(filepath.Base(path), func(t *testing.T) {
			if testing.Short() && strings.Contains(path, "random") {
				t.Skip("a long case")
			}
			t.Parallel()
			synctest.Test(t, func(t *testing.T) {
				g := must(region.ReadFile(path))
				l := must(Start(t.Context(), g, inMemory()))
				defer l.Close()
				runFile(t, strings.TrimSuffix(path, ".graph")+".scenario", g, l)
			})
		})
	}
}

func do(t *testing.T, c *Console, steps string) *adminpb.RunResponse {
	t.Helper()
	res := must(c.Do(t.Context(), must(scenario.ParseSteps(steps, "."))...))
	if len(res.GetFailures()) > 0 {
		t.Fatal(res.GetFailures())
	}
	return res
}

func trace(t *testing.T, c *Console, from region.ASN, req *adminpb.ProbeRequest) string {
	t.Helper()
	res := must(must(c.Admin(directory.Presence{AS: from})).Probe(t.Context(), req))
	var borders []string
	for _, s := range res.GetSteps() {
		if s.GetBorder() {
			borders = append(borders, s.GetRelationship()+" to "+
				directory.Presence{AS: region.ASN(s.GetAsn()), Region: s.GetRegion()}.String())
		}
	}
	return strings.Join(append([]string{forward.Summary(res)}, borders...), ", ")
}

func TestPassiveASes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := must(WithActive(must(region.Read(strings.NewReader("1|2|-1\n2|3|-1\n1|4|-1\n4|5|-1\n"), "test")),
			[]region.ASN{2, 3, 4}))
		c := must(NewConsole(t.Context(), must(Start(t.Context(), g, inMemory())), g))
		defer c.Close()
		do(t, c, "expect first-hops 3 5 = 2; down 2 3; expect unreachable 3 5; expect reach 4 3; up 2 3; expect exact")
		got := trace(t, c, 3, &adminpb.ProbeRequest{To: 5})
		want := "ended at AS2: the next AS, AS1, is passive: no node runs for it"
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}

const example = "../../examples/regions/"

func startRegions(t *testing.T, options Options) (*region.Graph, *Regions) {
	t.Helper()
	g := must(region.ReadFile(example + "world.txt"))
	return g, must(
		StartRegions(t.Context(), must(scenario.NewPlan(g, must(directory.ReadHomes(example+"regions.csv")))), options))
}

func TestRegionsExample(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, live := startRegions(t, inMemory())
		defer live.Close()
		runFile(t, example+"borders.scenario", g, live)
	})
}

func TestEachKindOfBorder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, live := startRegions(t, inMemory())
		c := must(NewConsole(t.Context(), live, g))
		defer c.Close()
		for _, step := range []struct {
			before string
			from   region.ASN
			req    *adminpb.ProbeRequest
			want   string
		}{
			{"", 101, &adminpb.ProbeRequest{To: 301}, "delivered by 101 301, p2p to AS301@south"},
			{"", 10, &adminpb.ProbeRequest{To: 301}, "delivered by 10 1 2 30 301, p2patt to AS1@south"},
			{"", 101, &adminpb.ProbeRequest{To: 202}, "delivered by 101 10 202, p2patt to AS10@east"},
			{"", 202, &adminpb.ProbeRequest{To: 101}, "delivered by 202 10 101, p2patt to AS10@west"},
			{"", 102, &adminpb.ProbeRequest{To: 201, Via: []uint32{11}},
				"delivered by 102 11 1 2 20 201, p2patt to AS1@east"},
			{"", 102, &adminpb.ProbeRequest{To: 202, Via: []uint32{10}, Strict: true},
				"delivered by 102 10 202, p2patt to AS10@east"},
			{"", 102, &adminpb.ProbeRequest{To: 201, Avoid: []uint32{10}},
				"delivered by 102 11 1 2 20 201, p2patt to AS1@east"},
			{"", 10, &adminpb.ProbeRequest{To: 301, Via: []uint32{101}, Strict: true},
				"dropped at AS101: the border link from AS101@west to AS301@south serves only those two"},
			{"down 10@west 10@east", 101, &adminpb.ProbeRequest{To: 202},
				"delivered by 101 10 1 10 202, p2patt to AS1@east"},
			{"down 101 301", 101, &adminpb.ProbeRequest{To: 301},
				"delivered by 101 10 1 2 30 301, p2patt to AS1@south"},
			{"up 101 301", 301, &adminpb.ProbeRequest{To: 101}, "delivered by 301 101, p2p to AS101@west"},
		} {
			if res := do(t, c, step.before); res.GetPackets() > 0 {
				t.Errorf("%q cost %d control packets", step.before, res.GetPackets())
			}
			if got := trace(t, c, step.from, step.req); got != step.want {
				t.Errorf("after %q: %q, want %q", step.before, got, step.want)
			}
		}
	})
}

func TestNoControlPacketCrossesABorder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, live := startRegions(t, inMemory())
		c := must(NewConsole(t.Context(), live, g))
		defer c.Close()
		// Only the south has this link, but AS1 and AS2 have nodes everywhere.
		if res := do(t, c, "down 2 30; expect dropped 102 301"); res.GetPackets() == 0 {
			t.Error("the failure was not flooded")
		}
		for _, p := range c.Presences() {
			status := must(must(c.Admin(p)).Status(t.Context(), &adminpb.StatusRequest{}))
			if p.Region != "south" && status.GetPacketsReceived()+uint64(status.GetKnownFailures()) > 0 {
				t.Errorf("%v heard of it: %v", p, status)
			}
		}
		// The probe stops at the border, whose sets have lost the destination.
		if got := trace(t, c, 102, &adminpb.ProbeRequest{To: 301}); strings.Contains(got, "@south") {
			t.Errorf("the probe crossed: %s", got)
		}
	})
}

func TestNewVersionMovesPresences(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, live := startRegions(t, inMemory())
		c := must(NewConsole(t.Context(), live, g))
		defer c.Close()
		// AS202 leaves AS10 for AS11, so the east loses one presence and gains another.
		arcs := slices.DeleteFunc(slices.Collect(g.Arcs()), func(a region.Arc) bool { return a.To == 202 })
		next := must(region.New(g.Header(), append(arcs, region.Arc{From: 11, To: 202, Rel: region.P2C})))
		do(t, c, "down 1 11")
		res := must(c.Do(t.Context(), scenario.Step{Op: scenario.Publish, Graph: next}))
		if len(res.GetFailures()) > 0 {
			t.Fatal(res.GetFailures())
		}
		do(t, c, "expect exact; expect dropped 201 202; up 1 11; expect delivered 201 202; expect exact")
		if got, want := trace(t, c, 102, &adminpb.ProbeRequest{To: 202, Avoid: []uint32{10}}), "delivered by 102 11 "+
			"202, p2patt to AS11@east"; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}
