package netlab

import "io"

// Options set up a Platform.
type Options struct {
	// Node is the command that runs a node, to which --config is added.
	Node []string
	// Log gets what the nodes print. It must be safe for concurrent use.
	Log io.Writer
	// NoDelays runs the nodes as deployed ones run, without the fault injection that a delay needs.
	NoDelays bool
}
