//go:build !linux

package overlay

import "errors"

// Start works on Linux only.
func Start(End, []End, string, []string) error { return errors.New("containers run Linux") }
