package netlab

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// Process is a program that runs on a host.
type Process struct {
	*os.Process
	ended chan struct{}
	err   error // set when ended is closed
}

// Run starts a command on the host.
func (h *Host) Run(cmd *exec.Cmd) (*Process, error) {
	if err := h.Start(cmd); err != nil {
		return nil, err
	}
	p := &Process{Process: cmd.Process, ended: make(chan struct{})}
	go func() {
		p.err = cmd.Wait()
		close(p.ended)
	}()
	return p, nil
}

// Err returns an error if the process has ended.
func (p *Process) Err() error {
	select {
	case <-p.ended:
		return errors.Join(errors.New("its process has ended"), p.err)
	default:
		return nil
	}
}

// Kill ends the process without warning, and waits for it.
func (p *Process) Kill() {
	// This fails only if it has ended already.
	_ = p.Process.Kill()
	<-p.ended
}

// Usage is what a process has used so far, in all its threads.
type Usage struct {
	CPU time.Duration
	// Wakeups counts how often a thread has gone to sleep.
	Wakeups int
	// Resident is its bytes in memory, and Private those of them that are not pages of a file.
	Resident, Private int
}

// Usage asks the kernel.
func (p *Process) Usage() (Usage, error) {
	const schedulerClock = 2 // see clock_getcpuclockid(3)
	var t unix.Timespec
	if err := unix.ClockGettime(int32(^p.Pid<<3|schedulerClock), &t); err != nil {
		return Usage{}, err
	}
	// The process has another number in /proc than in the sandbox.
	fd, err := unix.PidfdOpen(p.Pid, 0)
	if err != nil {
		return Usage{}, err
	}
	defer unix.Close(fd)
	value := func(path, label string) int {
		n, e := procValue(path, label)
		err = errors.Join(err, e)
		return n
	}
	dir := fmt.Sprint("/proc/", value(fmt.Sprint("/proc/self/fdinfo/", fd), "Pid:"))
	u := Usage{
		CPU: time.Duration(t.Nano()), Resident: value(dir+"/smaps_rollup", "Rss:") << 10,
		Private: value(dir+"/smaps_rollup", "Anonymous:") << 10,
	}
	threads, errThreads := filepath.Glob(dir + "/task/*/status")
	for _, path := range threads {
		u.Wakeups += value(path, "voluntary_ctxt_switches:")
	}
	return u, errors.Join(err, errThreads)
}

func procValue(path, label string) (value int, err error) {
	text, err := os.ReadFile(path)
	if err == nil {
		_, rest, _ := strings.Cut(string(text), "\n"+label)
		_, err = fmt.Sscan(rest, &value)
	}
	return value, err
}
