package health

import (
	"bytes"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestProblemsStandUntilClearedAndAreLoggedOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log bytes.Buffer
		ps := New(slog.New(slog.NewTextHandler(&log, nil)))
		want := func(lines int, texts ...string) {
			t.Helper()
			var got []string
			for _, p := range ps.List() {
				got = append(got, p.Text)
			}
			if logged := strings.Count(log.String(), "\n"); !slices.Equal(got, texts) || logged != lines {
				t.Fatalf("%q stand after %d lines, want %q after %d:\n%s", got, logged, texts, lines, &log)
			}
		}
		ps.Raise(Problem{Kind: "disk", Text: "full"})
		ps.Raise(Problem{Kind: "disk", Text: "full"})
		want(1, "full")
		ps.Replace("link", Problem{Subject: "a", Text: "a down"}, Problem{Subject: "b", Text: "b down", Fault: true})
		want(3, "full", "a down", "b down")
		ps.Replace("link", Problem{Subject: "b", Text: "b down", Fault: true})
		want(4, "full", "b down")
		ps.Clear("link", "b")
		ps.Clear("link", "b")
		want(5, "full")
		ps.Raise(Problem{Kind: "disk", Text: "slow", For: time.Minute})
		time.Sleep(time.Minute - time.Second)
		want(6, "slow")
		time.Sleep(time.Second)
		want(6)
		polled := "stale"
		ps.Poll(func() Problem { return Problem{Kind: "feed", Text: polled} })
		want(6, "stale")
		polled = ""
		want(6)
	})
}
