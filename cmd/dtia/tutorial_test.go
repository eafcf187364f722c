package main

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
)

// TestTutorial types each sh block of the tutorial into one shell, and waits for the text block after it.
func TestTutorial(t *testing.T) {
	if testing.Short() {
		t.Skip("runs processes on the real clock")
	}
	page, err := os.ReadFile("../../docs/tutorial.md")
	fatalIf(t, err)
	text, addresses := string(page), map[string]string{}
	text = regexp.MustCompile(`127\.0\.0\.1:\d+`).ReplaceAllStringFunc(text, func(address string) string {
		if addresses[address] == "" {
			addresses[address] = freeAddress(t)
		}
		return addresses[address]
	})
	shell, typed := startShell(t)
	blocks := regexp.MustCompile("(?s)```sh\n(.*?)```\n(?:\n```text\n(.*?)\n```)?").FindAllStringSubmatch(text, -1)
	if len(blocks) != strings.Count(text, "```sh") || len(blocks) < 10 {
		t.Fatalf("found %d blocks", len(blocks))
	}
	for i, block := range blocks {
		before, done := len(shell.output()), fmt.Sprintf("block %d is done", i)
		_, err := fmt.Fprintf(typed, "%secho %s\n", block[1], done)
		fatalIf(t, err)
		want := regexp.MustCompile("(?s)" + strings.NewReplacer("\n…\n", "\n.*", "…\n", ".*", "…", ".*").
			Replace(regexp.QuoteMeta(block[2])))
		eventually(t, "the output\n"+block[2]+"\nof\n"+block[1], func() bool {
			got := shell.output()[before:]
			return strings.Contains(got, done) && want.MatchString(got)
		})
	}
	_, err = io.WriteString(typed, "wait; exit\n")
	fatalIf(t, err)
	fatalIf(t, shell.cmd.Wait())
}

// startShell starts bash in an empty folder, with this program as dtia. It ends at the first command that fails.
func startShell(t *testing.T) (*child, io.Writer) {
	t.Helper()
	self, err := os.Executable()
	fatalIf(t, err)
	tools := shortDir(t)
	shim := fmt.Sprintf("#!/bin/sh\nDTIA_TEST_CHILD=1 exec '%s' '-test.run=^TestChildProcess$' -- \"$@\"\n", self)
	fatalIf(t, os.WriteFile(filepath.Join(tools, "dtia"), []byte(shim), 0o700))
	cmd := exec.CommandContext(t.Context(), "bash", "-e")
	cmd.Dir, cmd.SysProcAttr = t.TempDir(), &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	cmd.Env = append(os.Environ(), "PATH="+tools+":"+os.Getenv("PATH"), "DTIA_RUNTIME_DIR="+tools)
	typed, err := cmd.StdinPipe()
	fatalIf(t, err)
	return start(t, cmd), typed
}
