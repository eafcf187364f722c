package daemon

import (
	"fmt"
	"io"
	"log"
	"log/slog"
	"os"
	"os/signal"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/dtia-routing/dtia/internal/health"
)

// stderr is the queue in front of the process's standard error, once a logger has asked for it.
var stderr atomic.Pointer[logQueue]

var queueStderr = sync.OnceValue(func() *logQueue {
	// Otherwise a write after the reader has gone ends the process. Children would inherit an ignored signal.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	q := &logQueue{out: os.Stderr}
	log.SetOutput(q) // Libraries write there.
	stderr.Store(q)
	return q
})

// FlushLog waits, for a short time, until what was logged has been written.
func FlushLog() {
	if q := stderr.Load(); q != nil {
		q.flush(time.Second)
	}
}

// NewLogger returns a logger for a level (debug, info, warn or error) and a format (text or json).
// On the process's standard error it never waits for the reader, and needs a FlushLog before the exit.
func NewLogger(w io.Writer, level, format string) (*slog.Logger, error) {
	var least slog.Level
	if least.UnmarshalText([]byte(level)) != nil {
		return nil, fmt.Errorf("%.40q is not a log level; write debug, info, warn or error", level)
	}
	if format != "text" && format != "json" {
		return nil, fmt.Errorf("%.40q is not a log format; write text or json", format)
	}
	newHandler := func(w io.Writer) slog.Handler {
		if format == "json" {
			return slog.NewJSONHandler(w, &slog.HandlerOptions{Level: least})
		}
		return slog.NewTextHandler(w, &slog.HandlerOptions{Level: least})
	}
	p := new(process)
	if w == os.Stderr {
		p.queue = queueStderr()
		w = p.queue
		p.queue.reportLosses(slog.New(newHandler(w)))
	}
	return slog.New(handler{newHandler(w), p}), nil
}

// process holds the problems that arise outside the node or distributor.
type process struct {
	queue        *logQueue // nil unless the log goes to standard error
	failedReload atomic.Pointer[string]
}

// handler is a health.Source, so whatever logs with it also shows the process's problems.
type handler struct {
	slog.Handler
	*process
}

func (h handler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return handler{h.Handler.WithAttrs(attrs), h.process}
}

func (h handler) WithGroup(name string) slog.Handler {
	return handler{h.Handler.WithGroup(name), h.process}
}

func (p *process) Problems() (problems []health.Problem) {
	if p.queue != nil {
		problems = append(problems, health.Problem{Kind: "log", Text: p.queue.trouble()})
	}
	if text := p.failedReload.Load(); text != nil {
		problems = append(problems, health.Problem{Kind: "reload", Text: *text})
	}
	return problems
}

// noteReload logs the outcome of a reload. A failure stands as a problem until a reload works.
func noteReload(log *slog.Logger, err error) {
	const failed = "reload failed; the old config stays in force"
	var text *string
	if err != nil {
		text = new(fmt.Sprintf("%s: %v", failed, err))
	}
	if h, ok := log.Handler().(handler); ok {
		h.failedReload.Store(text)
	}
	if err != nil {
		log.Error(failed, "error", err)
	} else {
		log.Info("reloaded")
	}
}
