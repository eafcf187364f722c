// Package graphdist distributes signed region graphs. A Distributor stores them
// and pushes each new one to its subscribed nodes; several form a cluster. A
// Client publishes to them. Distributors hold no signing key.
package graphdist

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net"

	"github.com/dtia-routing/dtia/internal/text/conffile"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
)

// Defaults.
const (
	defaultListen = ":4180"
	defaultKeep   = 100
)

// Config sets up a Distributor. The tags are the keys of its TOML file.
type Config struct {
	// Version is that of the file's format.
	Version int `toml:"version"`
	// Keys names a folder for each region served, with ca.crt, signing.pub,
	// distributor.crt and distributor.key. The first also has gossip.key.
	Keys []string `toml:"keys"`
	// StateDir is where the documents are stored.
	StateDir string `toml:"state_dir"`
	// Listen is the UDP address for nodes and publishers. It defaults to :4180.
	Listen string `toml:"listen,omitempty"`
	// Keep is how many versions of each document are stored. It defaults to 100.
	Keep int `toml:"keep,omitempty"`
	// Gossip is the TCP and UDP address on which replicas find each other.
	// Without it the distributor runs alone.
	Gossip string `toml:"gossip,omitempty"`
	// Join lists the Gossip addresses of other replicas. It may include this one's.
	Join []string `toml:"join,omitempty"`
	// Advertise is the IP address at which other replicas reach this one, if Gossip does not say.
	Advertise string `toml:"advertise,omitempty"`
	// Metrics is the TCP address of /metrics, /healthz and /readyz, or "" for none.
	Metrics string `toml:"metrics,omitempty"`

	// Conn, if set, is used in place of Listen, and is not closed.
	Conn net.PacketConn `toml:"-"`
	// Logger defaults to slog.Default.
	Logger *slog.Logger `toml:"-"`
}

// LoadConfig reads a config file. Paths in it are relative to the file.
func LoadConfig(path string) (Config, error) {
	var c Config
	if err := conffile.Load(path, &c); err != nil {
		return c, err
	}
	conffile.Resolve(path, &c.StateDir)
	for i := range c.Keys {
		conffile.Resolve(path, &c.Keys[i])
	}
	return c, nil
}

func (c Config) complete() (Config, error) {
	c.Listen = cmp.Or(c.Listen, defaultListen)
	c.Keep = cmp.Or(c.Keep, defaultKeep)
	c.Logger = cmp.Or(c.Logger, slog.Default())
	switch {
	case len(c.Keys) == 0:
		return c, errors.New("keys must name the keys folder of at least one region")
	case c.StateDir == "":
		return c, errors.New("state_dir must name a folder to store the graphs in")
	case c.Keep < 2:
		return c, errors.New("keep must be 2 or more")
	case c.Gossip == "" && len(c.Join) > 0:
		return c, errors.New("join needs gossip, the address on which this replica meets the others")
	case c.Advertise != "" && net.ParseIP(c.Advertise) == nil:
		return c, fmt.Errorf("advertise must be an IP address, not %.60q", c.Advertise)
	}
	for _, address := range append([]string{c.Listen, cmp.Or(c.Gossip, c.Listen), cmp.Or(c.Metrics, c.Listen)},
		c.Join...) {
		if err := quicnet.CheckEndpoint(address); err != nil {
			return c, err
		}
	}
	return c, nil
}
