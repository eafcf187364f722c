//go:build !linux

package netlab

import "github.com/dtia-routing/dtia/internal/lab"

// New returns nil, since there is no sandbox to call it in.
func New(Options) lab.Platform { return nil }
