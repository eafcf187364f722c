package netlab

import (
	"io"

	"github.com/dtia-routing/dtia/internal/lab/bgpdaemon"
)

// Options set up a Platform.
type Options struct {
	// Node is the command that runs a node, to which --config is added.
	Node []string
	// Log gets what the nodes print. It must be safe for concurrent use.
	Log io.Writer
	// NoDelays runs the nodes as deployed ones run, without the fault injection that a delay needs.
	NoDelays bool
	// Daemon is what the ASes of lab.Options.BGP run. With BGPWithoutIPv6 it carries IPv4 routes only.
	Daemon         bgpdaemon.Daemon
	BGPWithoutIPv6 bool
	// ConfigDir, unless empty, gets a copy of each daemon's config and of each gateway's sessions.
	ConfigDir string
}
