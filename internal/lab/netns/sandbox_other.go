//go:build !linux

package netns

import (
	"context"
	"fmt"
	"io"
	"runtime"
)

// Inside returns false.
func Inside() bool { return false }

// Rerun fails.
func Rerun(context.Context, []string, io.Reader, io.Writer, io.Writer) (int, error) {
	return 0, fmt.Errorf("%w: they are a feature of Linux, and this is %s", ErrUnavailable, runtime.GOOS)
}
