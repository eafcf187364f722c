package cli

import (
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

// logInterval is the time between lines where the output is not a terminal.
const logInterval = 10 * time.Second

// UnknownTotal makes a Meter count without an end.
const UnknownTotal = -1

// Meter draws a bar on a terminal, and elsewhere prints a line now and then.
// Both give the time left at the pace so far. It is safe for concurrent use.
type Meter struct {
	mu          sync.Mutex
	bar         *progressbar.ProgressBar
	w           io.Writer
	things      string
	done, total int
	began       time.Time
	logged      time.Time
}

// NewMeter returns a Meter for a total of things, named in the plural.
func NewMeter(w io.Writer, total int, things string) *Meter {
	m := &Meter{w: w, things: things, total: total, began: time.Now(), logged: time.Now()}
	if f, ok := w.(*os.File); ok && total != 0 && term.IsTerminal(int(f.Fd())) {
		m.bar = progressbar.NewOptions(total, progressbar.OptionSetWriter(w), progressbar.OptionSetDescription(things),
			progressbar.OptionShowCount(), progressbar.OptionThrottle(100*time.Millisecond),
			progressbar.OptionSetPredictTime(true), progressbar.OptionClearOnFinish())
	}
	return m
}

// Step counts one thing done.
func (m *Meter) Step() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.done++
	if m.bar != nil {
		_ = m.bar.Add(1) // A bar that cannot be drawn must not stop the work.
	} else if time.Since(m.logged) >= logInterval {
		m.logged = time.Now()
		if m.total == UnknownTotal {
			fmt.Fprintf(m.w, "%d %s\n", m.done, m.things)
			return
		}
		left := time.Duration(float64(time.Since(m.began)) * float64(max(0, m.total-m.done)) / float64(m.done))
		fmt.Fprintf(m.w, "%d of %d %s, about %v left\n", m.done, m.total, m.things, left.Round(time.Second))
	}
}

// Close takes the bar off the terminal. It may be called more than once.
func (m *Meter) Close() {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.bar != nil {
		_ = m.bar.Finish()
		m.bar = nil
	}
}
