package lab

import (
	"fmt"
	"strings"
	"sync"

	"github.com/dtia-routing/dtia/internal/lab/scenario"
)

const maxJournal = 4 << 20 // bytes

// journal keeps the steps that were done to a lab. It is safe for concurrent use.
type journal struct {
	mu      sync.Mutex
	lines   strings.Builder
	omitted int
}

func (j *journal) add(step scenario.Step) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.lines.Len() < maxJournal {
		fmt.Fprintln(&j.lines, step)
	} else {
		j.omitted++
	}
}

// String returns a scenario file that does the steps again, and then checks every table.
func (j *journal) String() string {
	j.mu.Lock()
	defer j.mu.Unlock()
	text := "# Saved from the map. Run it with: dtia lab test GRAPH FILE, or dtia sim GRAPH FILE\n" + j.lines.String()
	if j.omitted > 0 {
		text += fmt.Sprintf("# %d later steps are left out: the record is limited to %d MiB.\n",
			j.omitted, maxJournal>>20)
	}
	return text + string(scenario.ExpectExact) + "\n"
}
