package main

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
)

// outcome is what a user sees of one command.
type outcome struct {
	stdout, stderr string
	status         int
}

// dtia runs a command line in this process, with empty standard input.
func dtia(t *testing.T, args ...string) outcome {
	t.Helper()
	var stdout, stderr bytes.Buffer
	root := rootCommand()
	root.SetArgs(args)
	root.SetIn(strings.NewReader(""))
	root.SetOut(&stdout)
	root.SetErr(&stderr)
	status := cli.Execute(t.Context(), root)
	return outcome{stdout.String(), stderr.String(), status}
}

// want checks the exit status, and that each part stands in the output.
func (o outcome) want(t *testing.T, status int, parts ...string) outcome {
	t.Helper()
	if o.status != status {
		t.Fatalf("exit status %d, want %d\n%s%s", o.status, status, o.stdout, o.stderr)
	}
	for _, part := range parts {
		if !strings.Contains(o.stdout+o.stderr, part) {
			t.Errorf("output lacks %q:\n%s%s", part, o.stdout, o.stderr)
		}
	}
	return o
}

// tempFile writes a file in a fresh folder and returns its path.
func tempFile(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func fatalIf(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
