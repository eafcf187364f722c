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

// Meter draws a bar on a terminal, and elsewhere prints a line now and then.
// It is safe for concurrent use.
type Meter struct {
	mu          sync.Mutex
	bar         *progressbar.ProgressBar
	w           io.Writer
	things      string
	done, total int
	logged      time.Time
}

// NewMeter returns a Meter for a total of things, named in the plural.
func NewMeter(w io.Writer, total int, things string) *Meter {
	m := &Meter{w: w, things: things, total: total, logged: time.Now()}
	if f, ok := w.(*os.File); ok && term.IsTerminal(int(f.Fd())) {
		m.bar = progressbar.NewOptions(total, progressbar.OptionSetWriter(w), progressbar.OptionSetDescription(things),
			progressbar.OptionShowCount(), progressbar.OptionThrottle(100*time.Millisecond),
			progressbar.OptionClearOnFinish())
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
		fmt.Fprintf(m.w, "%d of %d %s\n", m.done, m.total, m.things)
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
