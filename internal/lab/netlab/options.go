package netlab

import (
	"io"
	"log/slog"
	"time"

	"github.com/dtia-routing/dtia/internal/document/prefixmap"
)

// Options set up a lab.
type Options struct {
	// Node is the command that runs a node, to which --config is added.
	Node []string
	// Log gets what the nodes print. It must be safe for concurrent use.
	Log io.Writer
	// Logger gets the distributor's log. By default that is dropped.
	Logger *slog.Logger
	// Hello is the interval between hellos. With 0 it suits the lab's size.
	Hello time.Duration
	// Prefixes, if set, are published along with the lab's own. No host answers on them.
	Prefixes *prefixmap.Map
	// NoDelays runs the nodes as deployed ones run, without the fault injection that a delay needs.
	NoDelays bool
}
