package daemon

import (
	"fmt"
	"io"
	"log/slog"
	"sync"
	"time"
)

const (
	// maxQueuedLog is the most bytes that wait for the log's reader. Later lines are dropped.
	maxQueuedLog = 1 << 20
	// A write that takes stalledLog is a problem, and so is a loss for lossNotice.
	stalledLog = 5 * time.Second
	lossNotice = time.Minute
)

// logQueue is a writer that never blocks or fails. Each Write is one line, which is written whole or dropped.
type logQueue struct {
	out io.Writer

	mu      sync.Mutex
	lines   [][]byte
	bytes   int
	done    chan struct{} // of the goroutine that writes; nil while there is none
	writing time.Time     // when its present write began
	failure error         // of the last write
	// lost counts the lines that the log itself has not yet owned up to.
	lost     int
	lastLoss time.Time
	log      *slog.Logger
}

// reportLosses sets the logger that says, once writing works again, how many lines were lost.
func (q *logQueue) reportLosses(log *slog.Logger) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.log = log
}

func (q *logQueue) Write(line []byte) (int, error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.bytes+len(line) > maxQueuedLog {
		q.lose()
		return len(line), nil
	}
	q.lines, q.bytes = append(q.lines, append([]byte(nil), line...)), q.bytes+len(line)
	if q.done == nil {
		q.done, q.writing = make(chan struct{}), time.Now()
		go q.drain()
	}
	return len(line), nil
}

func (q *logQueue) lose() { q.lost, q.lastLoss = q.lost+1, time.Now() }

func (q *logQueue) drain() {
	q.mu.Lock()
	defer q.mu.Unlock()
	for len(q.lines) > 0 {
		line := q.lines[0]
		q.lines, q.bytes, q.writing = q.lines[1:], q.bytes-len(line), time.Now()
		q.mu.Unlock()
		_, err := q.out.Write(line)
		q.mu.Lock()
		q.failure = err
		if err != nil {
			q.lose()
		} else if lost, log := q.lost, q.log; lost > 0 && len(q.lines) == 0 && log != nil {
			q.lost = 0
			q.mu.Unlock()
			log.Error("lines of this log were lost, because it could not be written", "lines", lost)
			q.mu.Lock()
		}
	}
	close(q.done)
	q.lines, q.done = nil, nil
}

// flush waits until the queue is empty, or until one write has taken so long. It waits five times that at most.
func (q *logQueue) flush(patience time.Duration) {
	for range 5 {
		q.mu.Lock()
		done, left := q.done, patience-time.Since(q.writing)
		q.mu.Unlock()
		if done == nil || left <= 0 {
			return
		}
		select {
		case <-done:
		case <-time.After(left):
		}
	}
}

// trouble says what is wrong with the log, or is "".
func (q *logQueue) trouble() string {
	q.mu.Lock()
	defer q.mu.Unlock()
	switch {
	case q.failure != nil:
		return fmt.Sprintf("the log cannot be written, and its lines are lost: %v", q.failure)
	case q.done != nil && time.Since(q.writing) >= stalledLog:
		return "nothing reads the log; once 1 MiB waits, its lines are lost"
	case time.Since(q.lastLoss) < lossNotice:
		return "lines of the log were lost within the last minute, because it could not be written in time"
	}
	return ""
}
