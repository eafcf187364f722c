// Package testinput finds what some tests need and the repository cannot hold:
// real data sets, whose publishers do not allow redistribution, and programs.
// It also decides whether a test that lacks them is skipped or fails.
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
	path := filepath.Join(sharedFolder(tb), filepath.FromSlash(name))
	_, err := os.Stat(path)
	return path, err
}

// Shared is Find for a test that cannot run without the data. The test is
// skipped, except in CI on a machine that has the folder "data": there it fails.
func Shared(tb testing.TB, name string) string {
	tb.Helper()
	path, err := Find(tb, name)
	if err == nil {
		return path
	}
	lack := tb.Skipf
	if _, absent := Find(tb, "data"); absent == nil {
		lack = func(format string, args ...any) { Unavailable(tb, format, args...) }
	}
	lack("needs real data that is not in the repository (set DTIA_SHARED to the folder that holds %s): %v", name, err)
	return ""
}

func sharedFolder(tb testing.TB) string {
	tb.Helper()
	if folder := os.Getenv("DTIA_SHARED"); folder != "" {
		return folder
	}
	return filepath.Join(filepath.Dir(moduleRoot(tb)), "shared")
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
