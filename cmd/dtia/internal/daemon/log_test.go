package daemon

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/dtia-routing/dtia/internal/health"
)

func wantProblem(t *testing.T, problems *health.Problems, text string) {
	t.Helper()
	list := problems.List()
	if (len(list) == 0) != (text == "") || len(list) > 0 && !strings.Contains(list[0].Text, text) {
		t.Fatalf("the problems are %v, want %q", list, text)
	}
}

func TestLogOutlastsItsReader(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		reader, writer := io.Pipe()
		q := &logQueue{out: writer}
		log := slog.New(handler{slog.NewTextHandler(q, nil), &process{queue: q}}).With("as", 1)
		q.reportLosses(log)
		problems := health.New(log)
		const lines = 2000
		for range lines {
			log.Info(strings.Repeat("x", 1000))
		}
		q.flush(time.Second)
		time.Sleep(stalledLog)
		wantProblem(t, problems, "nothing reads the log")

		read, scanner := 0, bufio.NewScanner(reader)
		for scanner.Scan() && !strings.Contains(scanner.Text(), "were lost") {
			read++
		}
		if read < 900 || read > 1100 || !strings.HasSuffix(scanner.Text(), fmt.Sprint("lines=", lines-read)) {
			t.Errorf("after %d lines came %q", read, scanner.Text())
		}
		synctest.Wait()
		wantProblem(t, problems, "were lost within the last minute")
		time.Sleep(lossNotice)
		wantProblem(t, problems, "")

		reader.Close()
		log.Info("to nobody")
		synctest.Wait()
		wantProblem(t, problems, "cannot be written")
	})
}

func TestFailedReloadStandsUntilOneWorks(t *testing.T) {
	log, err := NewLogger(io.Discard, "info", "json")
	if err != nil {
		t.Fatal(err)
	}
	problems := health.New(log.With("as", 1))
	noteReload(log, errors.New("line 3 is wrong"))
	wantProblem(t, problems, "line 3 is wrong")
	noteReload(log, nil)
	wantProblem(t, problems, "")
}
