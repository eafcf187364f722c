package kernel

import (
	"log/slog"

	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// Source is the node that a Forwarder works for. Its functions are called from several goroutines.
type Source struct {
	// Table and Prefixes return the latest. While there is no table the kernel
	// is left as it is, and no prefix map is like an empty one.
	Table    func() *pathset.Table
	Prefixes func() *prefixmap.Map
	// CarrierLost is called when the interface to a neighbour stops working.
	CarrierLost func(region.ASN)
	Log         *slog.Logger
}
