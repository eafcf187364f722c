package testbed

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"strings"

	"github.com/dtia-routing/dtia/internal/text/conffile"
	"github.com/dtia-routing/dtia/node"
	"github.com/dtia-routing/dtia/region"
)

// A host's ports, as offsets from its first. Each node takes two: its own, and the next for metrics.
const (
	defaultFirstPort = 4180
	gossipOffset     = 1
	firstNodeOffset  = 2
	portsPerNode     = 2
	// Lower ports need a privilege that the units do not have.
	minPort = 1024
	maxPort = 65535
)

// Inventory lists the hosts of a testbed. The tags are the keys of its TOML file.
type Inventory struct {
	Version     int         `toml:"version"`
	Region      string      `toml:"region"`
	AllowFaults bool        `toml:"allow_faults"`
	RemoteAdmin bool        `toml:"remote_admin"`
	Metrics     bool        `toml:"metrics"`
	Tunnel      bool        `toml:"tunnel"`
	SSHConfig   string      `toml:"ssh_config"`
	Timers      node.Timers `toml:"timers"`
	Commands    Commands    `toml:"commands"`
	Hosts       []Host      `toml:"host"`

	path string
}

// Host is one machine.
type Host struct {
	Name    string `toml:"name"`
	Address string `toml:"address"`
	// Bind is the IP address to listen on, where that is not Address, as behind NAT.
	Bind        string   `toml:"bind"`
	FirstPort   int      `toml:"first_port"`
	ASes        []asText `toml:"ases"`
	Distributor bool     `toml:"distributor"`
	// SSH is the destination to log in to, where that is not Address.
	SSH string `toml:"ssh"`
	// Binary is the dtia program of this host, where that is not the testbed's.
	Binary string `toml:"binary"`
	// Kernel has the host's one node forward IP packets.
	Kernel *node.Kernel `toml:"kernel"`
	// BGP makes the host's one node a gateway.
	BGP *node.BGP `toml:"bgp"`
}

// asText reads an AS in any of its spellings.
type asText struct{ ASN region.ASN }

func (a *asText) UnmarshalText(text []byte) (err error) {
	a.ASN, err = region.ParseASN(string(text))
	return err
}

// ReadInventory reads an inventory, fills in its defaults and checks it.
func ReadInventory(path string) (*Inventory, error) {
	inventory := &Inventory{path: path}
	if err := conffile.Load(path, inventory); err != nil {
		return nil, err
	}
	conffile.Resolve(path, &inventory.SSHConfig)
	for i := range inventory.Hosts {
		conffile.Resolve(path, &inventory.Hosts[i].Binary)
	}
	if err := inventory.complete(); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return inventory, nil
}

func (v *Inventory) complete() error {
	names, homes, replicas := map[string]bool{}, map[region.ASN]string{}, 0
	for i := range v.Hosts {
		h := &v.Hosts[i]
		if err := h.complete(); err != nil {
			return fmt.Errorf("host %d: %w", i+1, err)
		}
		// The names become folders, and some file systems ignore case.
		if names[strings.ToLower(h.Name)] {
			return fmt.Errorf("two hosts are named %s", h.Name)
		}
		names[strings.ToLower(h.Name)] = true
		for _, a := range h.ASes {
			if home := homes[a.ASN]; home != "" {
				return fmt.Errorf("%v is listed twice, on %s and on %s", a.ASN, home, h.Name)
			}
			homes[a.ASN] = h.Name
		}
		if h.Distributor {
			replicas++
		}
	}
	if len(homes) == 0 {
		return errors.New(`no host runs an AS; add a [[host]] table with address = "198.51.100.1" and ases = [3333]`)
	}
	v.Hosts[0].Distributor = v.Hosts[0].Distributor || replicas == 0
	for _, h := range v.Hosts {
		switch {
		case len(h.ASes) == 0 && !h.Distributor:
			return fmt.Errorf("%s runs nothing; give it ases, or distributor = true", h.Name)
		case h.Distributor && replicas > 1 && net.ParseIP(h.Address) == nil:
			return fmt.Errorf("%s runs one of several distributors, so its address must be an IP address", h.Name)
		}
	}
	return v.Commands.check()
}

func (h *Host) complete() error {
	if !validAddress(h.Address) {
		return fmt.Errorf("address must be the IP address or DNS name at which the others reach it, "+
			"without a port, not %.70q", h.Address)
	}
	if ip := net.ParseIP(h.Address); ip != nil {
		h.Address = ip.String()
		h.Bind = cmp.Or(h.Bind, h.Address)
	}
	h.Name = cmp.Or(h.Name, strings.Trim(strings.ReplaceAll(h.Address, ":", "-"), "-"))
	h.FirstPort = cmp.Or(h.FirstPort, defaultFirstPort)
	switch {
	case !hostName.MatchString(h.Name):
		return fmt.Errorf("name must be at most 63 letters, digits, dots, hyphens and underscores, "+
			"and begin with a letter or digit, not %.70q", h.Name)
	case h.SSH != "" && !validLogin.MatchString(h.SSH):
		return fmt.Errorf("ssh must be HOST or USER@HOST, with any port or option in your ssh config, not %.70q", h.SSH)
	case h.Bind != "" && net.ParseIP(h.Bind) == nil:
		return fmt.Errorf("bind must be an IP address, not %.70q", h.Bind)
	case h.FirstPort < minPort || h.FirstPort > maxPort ||
		h.FirstPort+firstNodeOffset+portsPerNode*len(h.ASes)-1 > maxPort:
		return fmt.Errorf("first_port is %d; it and the %d ports after it must be from %d to %d",
			h.FirstPort, 1+portsPerNode*len(h.ASes), minPort, maxPort)
	case h.Kernel != nil && len(h.ASes) != 1:
		return errors.New("a host with [host.kernel] must run exactly one AS, since its kernel forwards for only one")
	case h.BGP != nil && len(h.ASes) != 1:
		return errors.New("a host with [host.bgp] must run exactly one AS, whose links to BGP neighbours it has")
	}
	return nil
}
