package testinput

import (
	"os"
	"os/exec"
	"testing"
)

// Unavailable ends a test that this machine cannot run, as for lack of namespaces,
// Docker or a program. The test is skipped, but with CI=true it fails.
func Unavailable(tb testing.TB, format string, args ...any) {
	tb.Helper()
	if os.Getenv("CI") == "true" {
		tb.Fatalf("with CI=true this test may not be skipped: "+format, args...)
	}
	tb.Skipf(format, args...)
}

// Programs calls Unavailable unless all the programs are on the PATH.
func Programs(tb testing.TB, names ...string) {
	tb.Helper()
	for _, name := range names {
		if _, err := exec.LookPath(name); err != nil {
			Unavailable(tb, "the test needs %s", name)
		}
	}
}
