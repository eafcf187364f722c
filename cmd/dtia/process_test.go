package main

import (
	"errors"
	"flag"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

// TestChildProcess is the body of the processes that startChild starts.
func TestChildProcess(t *testing.T) {
	if os.Getenv("DTIA_TEST_CHILD") == "" {
		t.Skip("runs only as a child process")
	}
	os.Args = append([]string{"dtia"}, flag.Args()...)
	main()
}

// child is dtia in a process of its own. It is killed when the test ends.
type child struct {
	cmd *exec.Cmd
	log string
}

func startChild(t *testing.T, env []string, args ...string) *child {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), os.Args[0],
		append([]string{"-test.run=^TestChildProcess$", "--"}, args...)...)
	cmd.Env = append(append(os.Environ(), "DTIA_TEST_CHILD=1"), env...)
	return start(t, cmd)
}

// start runs a command with its output in a log, which a failed test prints.
func start(t *testing.T, cmd *exec.Cmd) *child {
	t.Helper()
	log, err := os.Create(filepath.Join(t.TempDir(), "log"))
	fatalIf(t, err)
	defer log.Close()
	cmd.Stdout, cmd.Stderr = log, log
	fatalIf(t, cmd.Start())
	c := &child{cmd, log.Name()}
	t.Cleanup(func() {
		_ = cmd.Wait()
		if t.Failed() {
			t.Logf("%s:\n%s", strings.Join(cmd.Args[1:], " "), c.output())
		}
	})
	return c
}

func (c *child) output() string {
	text, _ := os.ReadFile(c.log)
	return string(text)
}

// stop sends a signal and returns the exit status, which is -1 if the signal ended the process.
func (c *child) stop(signal syscall.Signal) int {
	_ = errors.Join(c.cmd.Process.Signal(signal), c.cmd.Wait()) // The status tells.
	return c.cmd.ProcessState.ExitCode()
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited in vain for %s", what)
		}
	}
}

// shortDir returns a folder whose path leaves room for a Unix socket.
func shortDir(t *testing.T) string {
	t.Helper()
	dir, err := os.MkdirTemp("", "dtia") //nolint:usetesting // That path holds the test's name.
	fatalIf(t, err)
	t.Cleanup(func() { fatalIf(t, os.RemoveAll(dir)) })
	return dir
}

// freeAddress returns a loopback address whose port was just free for TCP and UDP.
func freeAddress(t *testing.T) string {
	for {
		tcp, err := net.Listen("tcp", "127.0.0.1:0")
		fatalIf(t, err)
		udp, err := net.ListenPacket("udp", tcp.Addr().String())
		fatalIf(t, tcp.Close())
		if err == nil {
			fatalIf(t, udp.Close())
			return tcp.Addr().String()
		}
	}
}

func (c *child) awaitOutput(t *testing.T, text string) {
	t.Helper()
	eventually(t, "the output "+text, func() bool { return strings.Contains(c.output(), text) })
}

// awaitAnswer runs a command until its output holds a text.
func awaitAnswer(t *testing.T, text string, args ...string) {
	t.Helper()
	eventually(t, text+" from "+strings.Join(args, " "), func() bool {
		return strings.Contains(dtia(t, args...).stdout, text)
	})
}
