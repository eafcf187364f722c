package node

import (
	"errors"
	"fmt"
	"syscall"
	"time"

	"github.com/dtia-routing/dtia/internal/health"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
)

// storeRetry is the pause between two attempts to write to the state folder.
const storeRetry = 2 * time.Second

// persist writes something to the state folder. If that fails, it raises a problem,
// returns its text, and tries again until the write works or a later one of the same
// subject takes its place. The caller holds configMu, and the node has not stopped.
func (n *Node) persist(subject, consequence string, write func() error) (warning string) {
	_, retrying := n.unstored[subject]
	n.unstored[subject] = func() (warning string) {
		if err := write(); err != nil {
			// The name of a temporary file would make each attempt news for the log.
			if errno, ok := errors.AsType[syscall.Errno](err); ok {
				err = fmt.Errorf("%s: %w", n.config.StateDir, errno)
			}
			warning = fmt.Sprintf("%s, and the node keeps trying: %v", consequence, err)
		}
		n.problems.Raise(health.Problem{Kind: health.Storage, Subject: subject, Text: warning})
		return warning
	}
	warning = n.unstored[subject]()
	switch {
	case retrying:
	case warning == "":
		delete(n.unstored, subject)
	default:
		n.workers.Go(func() { n.keepPersisting(subject) })
	}
	return warning
}

// keepPersisting makes its last attempt when the node stops.
func (n *Node) keepPersisting(subject string) {
	for done := false; !done; {
		stopped := quicnet.Sleep(n.ctx, storeRetry) != nil
		n.configMu.Lock()
		done = n.unstored[subject]() == "" || stopped
		if done {
			delete(n.unstored, subject)
		}
		n.configMu.Unlock()
	}
}
