package node_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/node"
)

func TestKernelConfig(t *testing.T) {
	load := func(section string) (node.Config, error) {
		path := filepath.Join(t.TempDir(), "node.toml")
		if err := os.WriteFile(path, []byte("asn = 1\nkeys = 'k'\nstate_dir = 's'\n"+section), 0o600); err != nil {
			t.Fatal(err)
		}
		return node.LoadConfig(path)
	}
	if c, err := load(""); err != nil || c.Kernel != nil {
		t.Errorf("without the section: %v, %v", c.Kernel, err)
	}
	const neighbor = "[[kernel.neighbor]]\nasn = 2\ninterface = 'eth1'\n"
	if c, err := load(neighbor + "ipv6 = 'fe80::2'\n"); err != nil || c.Kernel.Neighbors[0].IPv6.String() != "fe80::2" {
		t.Errorf("with one neighbour: %v, %v", c.Kernel, err)
	}
	for section, want := range map[string]string{
		neighbor:                             "ipv4, ipv6 or both",
		neighbor + "ipv4 = '192.0.2.2/24'\n": "node.toml:7",
		neighbor + "ip4 = '192.0.2.2'\n":     "ipv4",
		"[kernel]\ntable = 254\n":            "[kernel]: table is 254",
		"[kernel]\nprotocol = 300\n":         "node.toml:5",
	} {
		if _, err := load(section); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: want %q, got %v", section, want, err)
		} else {
			t.Log(err)
		}
	}
}
