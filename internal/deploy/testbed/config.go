package testbed

import (
	"io/fs"
	"os"
	"path"

	"github.com/pelletier/go-toml/v2"

	"github.com/dtia-routing/dtia/graphdist"
	"github.com/dtia-routing/dtia/internal/text/conffile"
	"github.com/dtia-routing/dtia/node"
)

const adminSocket = stateFolder + "/admin.sock"

// writeConfig writes a service's config. All paths in it
// are relative, so it runs in place as well as installed or mounted.
func (t *Testbed) writeConfig(s Service, timers node.Timers) error {
	var text []byte
	var err error
	if s.AS == 0 {
		text, err = toml.Marshal(t.distributorConfig(s))
	} else {
		text, err = toml.Marshal(t.PartOf(s).nodeConfig(s, timers))
	}
	if err != nil {
		return err
	}
	mode := fs.FileMode(0o644)
	if s.bgp != nil {
		mode = 0o600 // It may hold passwords.
	}
	return writeFile(t.ConfigPath(s),
		append(lines("# Written by 'dtia testbed generate', which replaces it on each run."), text...), mode)
}

func (s Service) metrics() string {
	if s.MetricsPort == 0 {
		return ""
	}
	return hostPort(s.bind, s.MetricsPort)
}

// nodeConfig is for the part that holds the node, once its documents are stored.
func (t *Testbed) nodeConfig(s Service, timers node.Timers) node.Config {
	c := node.Config{
		Version: conffile.Version, ASN: s.AS, Keys: keysFolder, StateDir: stateFolder,
		Listen: hostPort(s.bind, s.Port), Distributors: t.DistributorEndpoints(),
		AdminSocket: adminSocket,
		Metrics:     s.metrics(), AllowFaults: t.AllowFaults, Timers: timers, Kernel: s.kernel, BGP: s.bgp,
	}
	for _, kind := range documentKinds {
		if _, err := os.Stat(t.path(t.documentFile(kind))); err == nil {
			c.Documents = append(c.Documents, path.Join("..", documentsFolder, t.documentFile(kind)))
		}
	}
	switch {
	case s.Namespace:
		c.Tunnel = &node.Tunnel{Name: s.device(), MTU: namespaceMTU}
	case t.Tunnel:
		c.Tunnel = new(node.Tunnel)
	}
	if s.Admin {
		c.AdminListen = c.Listen
	}
	return c
}

func (t *Testbed) distributorConfig(s Service) graphdist.Config {
	c := graphdist.Config{
		Version: conffile.Version, StateDir: stateFolder,
		Listen: hostPort(s.bind, s.Port), Metrics: s.metrics(),
	}
	for _, part := range t.Parts() {
		c.Keys = append(c.Keys, path.Join(keysFolder, part.part))
	}
	if len(t.Distributors) > 1 {
		c.Gossip, c.Advertise = hostPort(s.bind, s.Port+gossipOffset), s.Address
		for _, other := range t.Distributors {
			c.Join = append(c.Join, hostPort(other.Address, other.Port+gossipOffset))
		}
	}
	return c
}
