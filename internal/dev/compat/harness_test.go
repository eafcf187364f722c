//go:build compat

package compat

import (
	"bytes"
	"flag"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

// binary is the path of a dtia program.
type binary string

func (b binary) String() string { return filepath.Base(string(b)) }

var (
	released, current binary
	examples          = flag.String("examples", "", "the examples folder of the release")
)

func init() {
	flag.StringVar((*string)(&released), "released", "", "the released dtia program")
	flag.StringVar((*string)(&current), "current", "", "the current dtia program")
}

// site is a folder in which both binaries run.
type site struct {
	*testing.T
	dir   string
	ports map[string]string
}

func newSite(t *testing.T) *site {
	if released == "" || current == "" {
		t.Fatal("run these tests with .ci/compat")
	}
	dir, err := os.MkdirTemp("", "dtia") //nolint:usetesting // That path is too long for a Unix socket.
	s := &site{t, dir, map[string]string{}}
	s.must(err)
	t.Cleanup(func() { s.must(os.RemoveAll(dir)) })
	return s
}

func (s *site) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s *site) write(name, text string) {
	s.Helper()
	s.must(os.WriteFile(filepath.Join(s.dir, name), []byte(text), 0o600))
}

func (s *site) read(name string) string {
	s.Helper()
	data, err := os.ReadFile(filepath.Join(s.dir, name))
	s.must(err)
	return string(data)
}

// address returns the loopback address that stands for a name. Its port was free for TCP and UDP.
func (s *site) address(name string) string {
	for s.ports[name] == "" {
		tcp, err := net.Listen("tcp", "127.0.0.1:0")
		s.must(err)
		if udp, err := net.ListenPacket("udp", tcp.Addr().String()); err == nil {
			s.must(udp.Close())
			s.ports[name] = tcp.Addr().String()
		}
		s.must(tcp.Close())
	}
	return s.ports[name]
}

func (s *site) command(b binary, line string) *exec.Cmd {
	cmd := exec.CommandContext(s.Context(), string(b), strings.Fields(line)...)
	cmd.Dir, cmd.Env = s.dir, append(os.Environ(), "DTIA_RUNTIME_DIR="+s.dir)
	return cmd
}

// try returns a command's standard output, and an error unless its exit status is 0.
func (s *site) try(b binary, line string) (string, error) {
	var stderr bytes.Buffer
	cmd := s.command(b, line)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("%v %s: %w\n%s%s", b, line, err, out, &stderr)
	}
	return string(out), err
}

func (s *site) run(b binary, line string) string {
	s.Helper()
	out, err := s.try(b, line)
	s.must(err)
	return out
}

// daemon is a running process. It is killed when the test ends, and a failed test prints its log.
type daemon struct {
	site *site
	cmd  *exec.Cmd
}

func (s *site) start(b binary, line string) daemon {
	s.Helper()
	var log bytes.Buffer
	cmd := s.command(b, line)
	cmd.Stdout, cmd.Stderr = &log, &log
	s.must(cmd.Start())
	s.Cleanup(func() {
		_ = cmd.Wait() // It was stopped or killed.
		if s.Failed() {
			s.Logf("%v %s:\n%s", b, line, &log)
		}
	})
	return daemon{s, cmd}
}

func (d daemon) stop() {
	d.site.Helper()
	d.site.must(d.cmd.Process.Signal(syscall.SIGTERM))
	d.site.must(d.cmd.Wait())
}

func (d daemon) kill() {
	d.site.Helper()
	d.site.must(d.cmd.Process.Kill())
	_ = d.cmd.Wait() // The error is the signal.
}

// eventually calls check until it returns nil, for at most 45 s.
func (s *site) eventually(check func() error) {
	s.Helper()
	deadline := time.Now().Add(45 * time.Second)
	for err := check(); err != nil; err = check() {
		if time.Now().After(deadline) {
			s.Fatal(err)
		}
		time.Sleep(100 * time.Millisecond)
	}
}

// succeeds repeats a command until its exit status is 0.
func (s *site) succeeds(b binary, line string) {
	s.Helper()
	s.eventually(func() error {
		_, err := s.try(b, line)
		return err
	})
}
