package testbed

import (
	"errors"
	"fmt"
	"slices"

	"github.com/dtia-routing/dtia/node"
)

// unit is a service as the templates of the systemd units see it.
type unit struct {
	// Forwards says that the node changes its host's routes, and Namespace that its tunnel ends elsewhere.
	Forwards, Tunnel, Namespace, Gateway bool
}

// hostScript is what the template of dtia-host sees.
type hostScript struct {
	Names []string
	// Networks holds, for each node with a tunnel, where that ends and its addresses.
	Networks map[string]string
	MTU      int
}

// HostNames returns those of the hosts, sorted.
func (t *Testbed) HostNames() (names []string) {
	for _, s := range t.Services() {
		names = append(names, s.Host)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// writeHosts adds to each host's bundle the units and the script that installs and steers them, and writes the
// files for Ansible. It reads only the manifest and the bundles.
func (t *Testbed) writeHosts() error {
	scripts, units := map[string]hostScript{}, map[string]unit{}
	for _, s := range t.Services() {
		script, ok := scripts[s.bundle()]
		if !ok {
			script = hostScript{Networks: map[string]string{}, MTU: namespaceMTU}
		}
		script.Names = append(script.Names, s.Name())
		scripts[s.bundle()] = script
		if s.AS == 0 {
			continue
		}
		config, err := node.LoadConfig(t.ConfigPath(s))
		if err != nil {
			return err
		}
		// The nodes of one host are all alike in this.
		units[s.bundle()] = unit{
			Forwards: config.Kernel != nil || t.Tunnel && !s.Namespace, Tunnel: t.Tunnel, Namespace: s.Namespace,
			Gateway: config.BGP != nil,
		}
		if t.Tunnel {
			script.Networks[s.Name()] = t.network(s)
		}
	}
	for bundle, script := range scripts {
		err := errors.Join(
			writeTemplate(t.path(bundle, "systemd", "dtia-node@.service"), 0o644, units[bundle]),
			writeTemplate(t.path(bundle, "systemd", "dtia-network@.service"), 0o644, unit{}),
			writeTemplate(t.path(bundle, "systemd", "dtia-distributor.service"), 0o644, unit{}),
			writeTemplate(t.path(bundle, "dtia-host"), 0o755, script),
		)
		if err != nil {
			return err
		}
	}
	return t.writeAnsible()
}

// network returns the device that moves into a node's namespace, or "host", and then its AS's addresses.
func (t *Testbed) network(s Service) string {
	words := "host"
	if s.Namespace {
		words = s.device()
	}
	if t.HasAddresses(s) {
		addresses := t.end(s).Hosts()
		words += fmt.Sprintf(" %v/32 %v/128", addresses[0], addresses[1])
	}
	return words
}
