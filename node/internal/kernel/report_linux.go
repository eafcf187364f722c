package kernel

import (
	"slices"

	"github.com/dtia-routing/dtia/internal/transport/hostcheck"
	"github.com/dtia-routing/dtia/node/internal/fib"
)

// report stores the Status after a round, and raises the problems.
func (f *Forwarder) report(ok bool, lasting error) {
	status := Status{InSync: ok && f.syncer != nil, Counts: f.table.Counts()}
	problems := f.table.Problems(lasting)
	if s := f.syncer; s != nil {
		status.Groups = len(s.groups)
		problems = slices.Concat(problems, s.refused, s.hidden, f.hostProblems)
	}
	hostcheck.Replace(f.source.Problems, problems, hostcheck.OutOfSync, hostcheck.ForeignRoutes, hostcheck.NoGateway,
		hostcheck.HiddenPrefixes, hostcheck.ForwardingOff, hostcheck.ReversePath, hostcheck.MissingNeighbor)
	f.mu.Lock()
	repaired := status.Repairs - f.status.Repairs
	f.status, f.done = status, f.current
	f.mu.Unlock()
	fib.LogRepairs(f.source.Log, repaired)
}

// checkHost reads the sysctls, and compares the config with the graph.
func (f *Forwarder) checkHost() {
	var neighbors []hostcheck.Neighbor
	for _, n := range f.syncer.config.Neighbors {
		neighbors = append(neighbors, hostcheck.Neighbor(n))
	}
	f.hostProblems = hostcheck.Kernel(f.current.table.Graph(), f.current.table.Self(), neighbors)
}

// Status returns the state of the kernel's routes.
func (f *Forwarder) Status() Status {
	in, _ := f.latest()
	f.mu.Lock()
	defer f.mu.Unlock()
	status := f.status
	status.InSync = status.InSync && in == f.done
	return status
}
