package importer

import (
	"flag"
	"io"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/dtia-routing/dtia/internal/dev/testinput"
	"github.com/dtia-routing/dtia/region"
)

var full = flag.Bool("full", false, "compare all real inputs with CAIDA's labels")

// agreement holds percentages of the links that both graphs have.
type agreement struct {
	// Of CAIDA's provider links and peerings, those that have the same label; of our peerings, those that are CAIDA's.
	providers, peerings, precision float64
}

func agree(ours, theirs *region.Graph) (a agreement, common int) {
	var total, same, ourPeerings [2]float64 // by kind
	kind := map[region.Rel]int{region.P2P: 1}
	for arc := range ours.Arcs() {
		rel, ok := theirs.Rel(arc.From, arc.To)
		if !ok {
			continue
		}
		common++
		total[kind[rel]]++
		ourPeerings[kind[arc.Rel]]++
		if rel == arc.Rel {
			same[kind[rel]]++
		}
	}
	return agreement{100 * same[0] / total[0], 100 * same[1] / total[1], 100 * same[1] / ourPeerings[1]}, common
}

// CAIDA's labels are inferred too, so this measures agreement and not truth. The counts are bgpdump's.
func TestAgreementWithCAIDA(t *testing.T) {
	for i, c := range []struct {
		file, labels     string
		routes, prefixes int
		least            agreement
	}{
		{"mrt/rrc00.bview.20000111.0032.reframed.gz", "20000101.as-rel.txt.gz", 452_018, 82_377, agreement{97, 65, 70}},
		{"mrt/rib.20140523.0600_firstMB.bz2", "20140101.as-rel.txt.gz", 270_005, 9_072, agreement{95, 90, 90}},
		{
			"mrt/routeviews.route-views.jinx.ribs.1401487200.bz2", "20140101.as-rel.txt.gz", 503_590, 497_407,
			agreement{95, 80, 40},
		},
		{"mrt/rib6.20151101.0600_firstMB.bz2", "20150101.as-rel.txt", 149_578, 6_870, agreement{90, 55, 80}},
		{"mrt/ris.bview.20020722.2337.gz", "20000101.as-rel.txt.gz", 115_521, 112_988, agreement{90, 30, 10}},
		{"rpsl/AS3257.20230721.txt.gz", "20250901.as-rel.txt.bz2", 0, 0, agreement{providers: 95}},
		{"rpsl/AS3333.2016.txt.gz", "20150101.as-rel.txt", 0, 0, agreement{peerings: 95}},
	} {
		if i >= 2 && !*full {
			break
		}
		t.Run(filepath.Base(c.file), func(t *testing.T) {
			theirs, err := region.ReadFile(testinput.Shared(t, "data/as-rel/"+c.labels))
			if err != nil {
				t.Fatal(err)
			}
			_, r := imported(t, Options{}, testinput.Shared(t, "data/"+c.file))
			if f := r.Files[0]; f.Routes != c.routes || f.Prefixes != c.prefixes {
				t.Errorf("read %+v", f)
			}
			if _, err := r.Graph.Hierarchy(); err != nil {
				t.Error(err)
			}
			a, common := agree(r.Graph, theirs)
			t.Logf("%d links in common: %.1f%% of provider links, %.1f%% of peerings, %.1f%% of our peerings",
				common, a.providers, a.peerings, a.precision)
			if a.providers < c.least.providers || a.peerings < c.least.peerings || a.precision < c.least.precision {
				t.Errorf("want at least %+v", c.least)
			}
		})
	}
}

// BenchmarkImport times a whole import, and then bgpdump -m with its output thrown away.
func BenchmarkImport(b *testing.B) {
	testinput.Programs(b, "bgpdump")
	for _, name := range []string{
		"rrc00.bview.20000111.0032.reframed.gz", "rib.20140523.0600_firstMB.bz2", "ris.updates.20160811.1600.gz",
		"routeviews.route-views.jinx.ribs.1401487200.bz2",
	} {
		b.Run(name, func(b *testing.B) {
			path := testinput.Shared(b, "data/mrt/"+name)
			var theirs time.Duration
			for b.Loop() {
				r, err := Read(b.Context(), []string{path}, Options{Private: PrivateAuto})
				if err != nil || r.WriteText(io.Discard, r.Graph) != nil {
					b.Fatal(err)
				}
				b.StopTimer()
				start := time.Now()
				if err := exec.CommandContext(b.Context(), "bgpdump", "-m", path).Run(); err != nil {
					b.Fatal(err)
				}
				theirs += time.Since(start)
				b.StartTimer()
			}
			b.ReportMetric(float64(theirs)/float64(b.N), "bgpdump-ns/op")
		})
	}
}
