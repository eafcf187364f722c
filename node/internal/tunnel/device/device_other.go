//go:build !linux

package device

import (
	"fmt"
	"log/slog"
	"net/netip"
	"runtime"
	"syscall"

	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/internal/health"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// Supported returns why this system can have no tunnel.
func Supported() error {
	return fmt.Errorf("a tunnel needs Linux's TUN devices and routing rules, and this is %s", runtime.GOOS)
}

// Device exists on Linux only.
type Device struct{ *Queue }

// Queue exists on Linux only.
type Queue struct{}

// Exit exists on Linux only.
type Exit struct{}

// Open fails.
func Open(Config, region.ASN, *slog.Logger, *health.Problems) (*Device, error) {
	return nil, Supported()
}

// SetMark fails.
func SetMark(syscall.RawConn, uint32) error { return Supported() }

// OpenExit fails.
func OpenExit(string, netip.Addr, uint32) (*Exit, error) { return nil, Supported() }

// SetPrefixes does nothing.
func (*Device) SetPrefixes(*prefixmap.Map) {}

// SetExtra fails.
func (*Device) SetExtra([]netip.Prefix) error { return Supported() }

// SetArrivals fails.
func (*Device) SetArrivals(map[string]pathset.State) error { return Supported() }

// Arrivals returns nil.
func (*Device) Arrivals(pathset.State) *Queue { return nil }

// Status returns the zero Status.
func (*Device) Status() Status { return Status{} }

// Overflows returns 0.
func (*Device) Overflows() uint64 { return 0 }

// Close does nothing.
func (*Device) Close() error { return nil }

// Read fails.
func (*Queue) Read([][]byte, []int, int) (int, error) { return 0, Supported() }

// Write fails.
func (*Queue) Write([][]byte, int) (int, error) { return 0, Supported() }

// BatchSize returns the constant of that name.
func (*Queue) BatchSize() int { return BatchSize }

// Send fails.
func (*Exit) Send([][]byte) (int, error) { return 0, Supported() }

// Close does nothing.
func (*Exit) Close() error { return nil }
