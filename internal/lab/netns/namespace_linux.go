package netns

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"

	"golang.org/x/sys/unix"
)

// Namespace is a network namespace within the sandbox.
type Namespace struct{ file *os.File }

func ofThread() (*Namespace, error) {
	file, err := os.Open("/proc/thread-self/ns/net")
	return &Namespace{file}, err
}

// Own returns the sandbox's first namespace. Outside a sandbox it fails, so
// that nothing built on this package can change the machine's network.
func Own() (*Namespace, error) {
	if !Inside() {
		return nil, errOutside
	}
	return ofThread()
}

// New returns an empty namespace.
func New() (ns *Namespace, err error) {
	err = visit(func() error { return unix.Unshare(unix.CLONE_NEWNET) }, func() (err error) {
		ns, err = ofThread()
		return err
	})
	return ns, err
}

// Do calls f on a thread that is in the namespace. The sockets that f opens and the processes that it starts
// stay there.
func (ns *Namespace) Do(f func() error) error {
	return visit(func() error { return unix.Setns(ns.Fd(), unix.CLONE_NEWNET) }, f)
}

func visit(enter, f func() error) error {
	done := make(chan error)
	go func() {
		// If f ends the goroutine, as a failing test does, the caller must not wait for ever.
		defer close(done)
		runtime.LockOSThread()
		home, err := Own()
		if err != nil {
			runtime.UnlockOSThread()
			done <- err
			return
		}
		if err = enter(); err == nil {
			err = f()
		} else {
			err = fmt.Errorf("%w: %w", ErrUnavailable, err)
		}
		// A thread that cannot go home stays locked, and so ends with the goroutine.
		if unix.Setns(home.Fd(), unix.CLONE_NEWNET) == nil {
			runtime.UnlockOSThread()
		}
		done <- errors.Join(err, home.Close())
	}()
	if err, returned := <-done; returned {
		return err
	}
	return errors.New("the function run in a namespace ended its goroutine")
}

// Start starts a command in the namespace.
func (ns *Namespace) Start(cmd *exec.Cmd) error { return ns.Do(cmd.Start) }

// Sysctl sets values, each written as "net.ipv4.ip_forward=1".
func (ns *Namespace) Sysctl(settings ...string) error {
	return ns.Do(func() error {
		for _, setting := range settings {
			name, value, _ := strings.Cut(setting, "=")
			if err := os.WriteFile("/proc/sys/"+strings.ReplaceAll(name, ".", "/"), []byte(value), 0); err != nil {
				return err
			}
		}
		return nil
	})
}

// Fd returns the descriptor that holds the namespace.
func (ns *Namespace) Fd() int { return int(ns.file.Fd()) }

// Close lets go of the namespace.
func (ns *Namespace) Close() error { return ns.file.Close() }
