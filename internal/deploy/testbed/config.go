package testbed

import (
	"path"
	"path/filepath"

	"github.com/pelletier/go-toml/v2"

	"github.com/dtia-routing/dtia/graphdist"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/internal/text/conffile"
	"github.com/dtia-routing/dtia/node"
)

// writeService writes a service's config and its own keys. All paths in the
// config are relative, so it runs in place as well as installed or mounted.
func (t *Testbed) writeService(s Service, shared node.Config) error {
	var text []byte
	var err error
	if s.AS == 0 {
		text, err = toml.Marshal(t.distributorConfig(s))
	} else {
		text, err = toml.Marshal(t.nodeConfig(s, shared))
	}
	if err == nil {
		err = writeFile(t.ConfigPath(s),
			append(lines("# Written by 'dtia testbed generate', which replaces it on each run."), text...), 0o644)
	}
	if err != nil {
		return err
	}
	return t.Keys().Export(s.Name(), pki.Dir(filepath.Join(t.folder(s), keysFolder)))
}

func (s Service) metrics() string {
	if s.MetricsPort == 0 {
		return ""
	}
	return hostPort(s.bind, s.MetricsPort)
}

// nodeConfig takes the timers and documents from shared.
func (t *Testbed) nodeConfig(s Service, shared node.Config) node.Config {
	c := node.Config{
		Version: conffile.Version, ASN: s.AS, Keys: keysFolder, StateDir: stateFolder,
		Listen: hostPort(s.bind, s.Port), Distributors: t.DistributorEndpoints(),
		Documents:   shared.Documents,
		AdminSocket: path.Join(stateFolder, "admin.sock"),
		Metrics:     s.metrics(), AllowFaults: t.AllowFaults, Timers: shared.Timers, Kernel: s.kernel,
	}
	if s.Admin {
		c.AdminListen = c.Listen
	}
	return c
}

func (t *Testbed) distributorConfig(s Service) graphdist.Config {
	c := graphdist.Config{
		Version: conffile.Version, Keys: []string{keysFolder}, StateDir: stateFolder,
		Listen: hostPort(s.bind, s.Port), Metrics: s.metrics(),
	}
	if len(t.Distributors) > 1 {
		c.Gossip, c.Advertise = hostPort(s.bind, s.Port+gossipOffset), s.Address
		for _, other := range t.Distributors {
			c.Join = append(c.Join, hostPort(other.Address, other.Port+gossipOffset))
		}
	}
	return c
}
