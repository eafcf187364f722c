//go:build !linux

package overlay

import (
	"errors"
	"os"
)

// OpenDevice needs Linux.
func OpenDevice(string) (*os.File, error) { return nil, errors.New("a tunnel needs Linux") }
