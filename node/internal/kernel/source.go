package kernel

import (
	"log/slog"
	"net/netip"
	"time"

	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/internal/health"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// Source is the node that a Forwarder works for. Its functions are called from several goroutines.
type Source struct {
	// Table and Prefixes return the latest. While there is no table the kernel
	// is left as it is, and no prefix map is like an empty one.
	Table    func() *pathset.Table
	Prefixes func() *prefixmap.Map
	// SessionAddress returns the far address of the session with a neighbour, or without one the zero Addr.
	SessionAddress func(region.ASN) netip.Addr
	// Hellos returns the interval and multiplier of hellos, which probes of a gateway follow.
	Hellos func() (time.Duration, int)
	// LinkFailed is called when the interface to a neighbour stops working, with what LinkError now returns.
	LinkFailed func(region.ASN, error)
	Problems   *health.Problems
	Log        *slog.Logger
}
