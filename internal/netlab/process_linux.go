package netlab

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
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

// CPU returns the time that all its threads have run.
func (p *Process) CPU() (time.Duration, error) {
	const schedulerClock = 2 // see clock_getcpuclockid(3)
	var t unix.Timespec
	err := unix.ClockGettime(int32(^p.Pid<<3|schedulerClock), &t)
	return time.Duration(t.Nano()), err
}

// Memory returns its resident bytes: all, and with each shared page divided among those who share it.
func (p *Process) Memory() (rss, pss int, err error) {
	// The process has another number in /proc than in the sandbox.
	fd, err := unix.PidfdOpen(p.Pid, 0)
	if err != nil {
		return 0, 0, err
	}
	defer unix.Close(fd)
	pid, err := procValue(fmt.Sprintf("/proc/self/fdinfo/%d", fd), "Pid:")
	if err != nil {
		return 0, 0, err
	}
	rollup := fmt.Sprintf("/proc/%d/smaps_rollup", pid)
	rss, errRSS := procValue(rollup, "Rss:")
	pss, errPSS := procValue(rollup, "Pss:")
	return rss << 10, pss << 10, errors.Join(errRSS, errPSS)
}

func procValue(path, label string) (value int, err error) {
	text, err := os.ReadFile(path)
	if err == nil {
		_, rest, _ := strings.Cut(string(text), "\n"+label)
		_, err = fmt.Sscan(rest, &value)
	}
	return value, err
}
