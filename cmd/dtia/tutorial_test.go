package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"
)

// TestTutorial pastes all sh blocks of the tutorial into one shell at once. Each command must succeed,
// and each block must print the text block after it.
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
	blocks := regexp.MustCompile("(?s)```sh\n(.*?)```\n(?:\n```text\n(.*?)\n```)?").FindAllStringSubmatch(text, -1)
	if len(blocks) != strings.Count(text, "```sh") || len(blocks) < 10 {
		t.Fatalf("found %d blocks", len(blocks))
	}
	const mark = "end of block"
	var script strings.Builder
	for _, block := range blocks {
		fmt.Fprintf(&script, "%secho %s\n", block[1], mark)
	}
	outputs := strings.Split(paste(t, script.String()), mark+"\n")
	if len(outputs) != len(blocks)+1 {
		t.Fatalf("%d of %d blocks ran", len(outputs)-1, len(blocks))
	}
	ellipses := strings.NewReplacer("\n…\n", "\n.*", "…\n", ".*", "…", ".*")
	for i, block := range blocks {
		if !regexp.MustCompile("(?s)" + ellipses.Replace(regexp.QuoteMeta(block[2]))).MatchString(outputs[i]) {
			t.Errorf("%sprinted\n%sand the tutorial says\n%s", block[1], outputs[i], block[2])
		}
	}
}

// paste gives a script to bash as its input, in an empty folder and with a real dtia, and returns the output.
func paste(t *testing.T, script string) string {
	t.Helper()
	tools := shortDir(t)
	program := filepath.Join(tools, "dtia")
	if out, err := exec.Command("go", "build", "-ldflags=-s -w", "-o", program, ".").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	defer cancel()
	cmd := exec.CommandContext(ctx, "bash", "-e")
	cmd.Dir, cmd.Stdin, cmd.SysProcAttr = t.TempDir(), strings.NewReader(script), &syscall.SysProcAttr{Setpgid: true}
	cmd.Env = append(os.Environ(), "PATH="+tools+":"+os.Getenv("PATH"), "DTIA_RUNTIME_DIR="+tools)
	shell := start(t, cmd)
	t.Cleanup(func() {
		// Only a script that stopped early leaves daemons or a detached lab, so both may fail.
		_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL)
		_ = exec.Command(program, "lab", "down", "--socket", filepath.Join(tools, "lab.sock")).Run()
	})
	fatalIf(t, cmd.Wait())
	return shell.output()
}
