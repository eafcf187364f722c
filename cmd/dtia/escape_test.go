package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestEscapeBytesInNamesDoNotReachTheTerminal(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "a\x1b[2J")
	keys, config := filepath.Join(dir, "keys"), filepath.Join(dir, "node.toml")
	check := func(args ...string) {
		t.Helper()
		o := dtia(t, args...)
		if out := o.stdout + o.stderr; strings.Contains(out, "\x1b") || !strings.Contains(out, `a\x1b[2J`) {
			t.Errorf("%q printed %q", args, out)
		}
	}
	check("pki", "init", "--region", "test", "--keys", keys)
	check("pki", "issue", "1", "--keys", keys)
	if err := os.WriteFile(config, []byte("asn = 1\nkeys = 'keys'\nstate_dir = 'state'\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	check("node", "--check", "--config", config)
	check("doctor", "--config", config)
	check("graph", "check", config)
}
