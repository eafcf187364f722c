// Package testinput finds the real data sets that some tests and benchmarks
// use. Their publishers do not allow redistribution, so they are not in the
// repository.
package testinput

import (
	"os"
	"path/filepath"
	"testing"
)

// Find returns the path of a file or folder, such as "data/derived/ripe2009.txt",
// under $DTIA_SHARED or else under the folder "shared" beside the module root.
func Find(tb testing.TB, name string) (string, error) {
	tb.Helper()
	folder := os.Getenv("DTIA_SHARED")
	if folder == "" {
		folder = filepath.Join(filepath.Dir(moduleRoot(tb)), "shared")
	}
	path := filepath.Join(folder, filepath.FromSlash(name))
	_, err := os.Stat(path)
	return path, err
}

// Shared is Find for a test that is skipped without the data.
func Shared(tb testing.TB, name string) string {
	tb.Helper()
	path, err := Find(tb, name)
	if err != nil {
		tb.Skipf("needs real data that is not in the repository (set DTIA_SHARED to the folder that holds %s): %v",
			name, err)
	}
	return path
}

func moduleRoot(tb testing.TB) string {
	tb.Helper()
	dir, err := os.Getwd()
	if err != nil {
		tb.Fatal(err)
	}
	for {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil || dir == filepath.Dir(dir) {
			return dir
		}
		dir = filepath.Dir(dir)
	}
}
