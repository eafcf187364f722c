package apply

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/internal/deploy/testbed"
)

// hosts returns a testbed on two hosts, and puts on the PATH an ansible-playbook that only tells of north.
func hosts(t *testing.T, settings, second string) *testbed.Testbed {
	t.Helper()
	const script = `#!/bin/sh
echo '{"host": "north", "status": "ok"}'
`
	dir := t.TempDir()
	t.Setenv("PATH", dir)
	path, text := filepath.Join(dir, "hosts.toml"), settings+`
host = [{name = "north", address = "127.0.0.2", ssh = "n", ases = [1]},
	{name = "`+second+`", address = "127.0.0.3", ssh = "s", ases = [2]}]`
	err := errors.Join(os.WriteFile(path, []byte(text), 0o600),
		os.WriteFile(filepath.Join(dir, "ansible-playbook"), []byte(script), 0o700))
	inventory, errRead := testbed.ReadInventory(path)
	if err := errors.Join(err, errRead); err != nil {
		t.Fatal(err)
	}
	return generate(t, inventory)
}

func TestHostLeftOutIsNotDone(t *testing.T) {
	_, err := Down(t.Context(), hosts(t, "", "south"), Options{Progress: io.Discard})
	if !errors.Is(err, ErrIncomplete) || !strings.Contains(err.Error(), "south was left out") ||
		strings.Contains(err.Error(), "north") {
		t.Errorf("got %v", err)
	}
}

func TestWhatAnsibleWouldMisreadIsRefused(t *testing.T) {
	for _, c := range []struct{ settings, name, want string }{
		{"", "dtia", "Ansible groups"},
		{"", "dtia_retired", "Ansible groups"},
		{"ssh_config = '{{ 7 * 7 }}'", "south", "as a template"},
	} {
		_, err := Down(t.Context(), hosts(t, c.settings, c.name), Options{Progress: io.Discard})
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v gave %v", c, err)
		}
	}
}
