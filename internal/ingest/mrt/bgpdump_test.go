package mrt

import (
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/dtia-routing/dtia/internal/dev/testinput"
)

var full = flag.Bool("full", false, "compare with bgpdump on the large dumps too")

// Each route must have the prefix, peer and path that bgpdump prints, in the same order.
func TestAgainstBgpdump(t *testing.T) {
	files, _ := filepath.Glob(filepath.Join(testinput.Shared(t, "data/mrt"), "*"))
	testinput.Programs(t, "bgpdump")
	for _, file := range files {
		data, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		if len(data) > 500_000 && !*full {
			continue
		}
		t.Run(filepath.Base(file), func(t *testing.T) {
			text, err := exec.CommandContext(t.Context(), "bgpdump", "-m", file).Output()
			if err != nil {
				t.Fatal(err)
			}
			got, stats, err := read(data)
			want, textStats, textErr := read(text)
			if err != nil || textErr != nil || stats.Skipped+textStats.Skipped > 0 ||
				len(got) != len(want) || len(got) == 0 {
				t.Fatalf("got %+v, %v; from bgpdump %+v, %v", stats, err, textStats, textErr)
			}
			for i := range got {
				if got[i] != want[i] {
					t.Fatalf("route %d is %s; bgpdump has %s", i, got[i], want[i])
				}
			}
			t.Logf("%+v", stats)
		})
	}
}
