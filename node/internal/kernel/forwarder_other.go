//go:build !linux

package kernel

import (
	"fmt"
	"runtime"

	"github.com/dtia-routing/dtia/region"
)

// Supported returns why this system cannot forward in its kernel.
func Supported() error {
	return fmt.Errorf("kernel forwarding needs Linux's nexthop groups and routing rules, and this is %s", runtime.GOOS)
}

// Forwarder exists on Linux only.
type Forwarder struct{}

// Start fails.
func Start(Config, Source) (*Forwarder, error) { return nil, Supported() }

// Changed does nothing.
func (*Forwarder) Changed() {}

// Reconfigure does nothing.
func (*Forwarder) Reconfigure([]Neighbor) {}

// LinkError returns nil.
func (*Forwarder) LinkError(region.ASN) error { return nil }

// Status returns the zero Status.
func (*Forwarder) Status() Status { return Status{} }

// Close does nothing.
func (*Forwarder) Close() error { return nil }
