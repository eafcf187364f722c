package testinput

import (
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"testing"
)

// recorder notes how a test ends.
type recorder struct {
	testing.TB
	verdict string
}

func (r *recorder) end(verdict string) {
	r.verdict = verdict
	runtime.Goexit()
}

func (r *recorder) Skipf(string, ...any)  { r.end("skip") }
func (r *recorder) Fatalf(string, ...any) { r.end("fail") }

func TestSkipsFailInCI(t *testing.T) {
	empty, withData := t.TempDir(), t.TempDir()
	if err := os.MkdirAll(filepath.Join(withData, "data", "present"), 0o700); err != nil {
		t.Fatal(err)
	}
	program := func(name string) func(testing.TB) { return func(tb testing.TB) { Programs(tb, name) } }
	data := func(name string) func(testing.TB) { return func(tb testing.TB) { Shared(tb, name) } }
	for i, c := range []struct {
		ci, folder string
		test       func(testing.TB)
		want       string
	}{
		{"", empty, program("no-such-program"), "skip"},
		{"true", empty, program("no-such-program"), "fail"},
		{"true", empty, program("sh"), "pass"},
		{"true", empty, data("data/absent"), "skip"},
		{"", withData, data("data/absent"), "skip"},
		{"true", withData, data("data/absent"), "fail"},
		{"true", withData, data("data/present"), "pass"},
	} {
		t.Setenv("CI", c.ci)
		t.Setenv("DTIA_SHARED", c.folder)
		r := &recorder{TB: t, verdict: "pass"}
		var running sync.WaitGroup
		running.Go(func() { c.test(r) })
		running.Wait()
		if r.verdict != c.want {
			t.Errorf("case %d: %s, want %s", i, r.verdict, c.want)
		}
	}
}
