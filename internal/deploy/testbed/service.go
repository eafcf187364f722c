package testbed

import (
	"fmt"
	"net"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/dtia-routing/dtia/internal/deploy/testbed/overlay"
	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/node"
	"github.com/dtia-routing/dtia/region"
)

// Service is one process: a node, or with AS 0 a distributor.
type Service struct {
	AS region.ASN `json:"asn,omitempty"`
	// Region is a node's, if the graph is split. Away says that it is not the AS's home.
	Region string `json:"region,omitempty"`
	Away   bool   `json:"away,omitempty"`
	// Host is the name in the inventory, or "" for a container.
	Host    string `json:"host,omitempty"`
	Address string `json:"address"`
	// Slot numbers the nodes of a host, or the containers, from 0. Its port or address follows from it.
	Slot int `json:"slot"`
	// Port is for QUIC over UDP, and for a node's admin API over TCP.
	Port int `json:"port"`
	// Admin says whether a node serves its admin API on the network.
	Admin bool `json:"admin,omitempty"`
	// MetricsPort is 0 if metrics are served on the admin API only.
	MetricsPort int `json:"metrics_port,omitempty"`
	// Index numbers the nodes of all hosts, if they have tunnels. The AS's addresses follow from it.
	Index int `json:"index,omitempty"`
	// Namespace says that the node's tunnel ends in a network namespace, and not in that of its host.
	Namespace bool `json:"namespace,omitempty"`
	// Definition is a digest of a container's part of the Compose file.
	Definition string `json:"definition,omitempty"`

	bind    string // the address to listen on; "" for all
	kernel  *node.Kernel
	bgp     *node.BGP
	tunnels []overlay.End
}

// Name returns that of the service's folder, container and systemd instance.
func (s Service) Name() string {
	if s.Away {
		return s.holder() + "-" + s.Region
	}
	return s.holder()
}

// holder returns the name of the service's key.
func (s Service) holder() string {
	if s.AS == 0 {
		return string(pki.Distributor)
	}
	return fmt.Sprintf("as%d", s.AS)
}

// Presence returns a node as users name it, which is without its region at home.
func (s Service) Presence() directory.Presence {
	if s.Away {
		return directory.Presence{AS: s.AS, Region: s.Region}
	}
	return directory.Presence{AS: s.AS}
}

// String names the service for people.
func (s Service) String() string {
	name := "the distributor"
	if s.AS != 0 {
		name = s.Presence().String()
	}
	if s.Host != "" {
		name += " on " + s.Host
	}
	return name
}

// Endpoint returns the address at which others reach the service.
func (s Service) Endpoint() string { return hostPort(s.Address, s.Port) }

func hostPort(host string, port int) string { return net.JoinHostPort(host, strconv.Itoa(port)) }

// device names a node's TUN device until that moves into its namespace.
func (s Service) device() string { return fmt.Sprintf("dtia-%d", s.Index) }

// bundle returns the folder that holds the service's own, relative to the testbed.
func (s Service) bundle() string {
	if s.Host == "" {
		return "containers"
	}
	return filepath.Join(hostsFolder, s.Host)
}

// Node returns the node of an AS. With no region that is the one at home.
func (t *Testbed) Node(p directory.Presence) (Service, error) {
	at := slices.IndexFunc(t.Nodes, func(s Service) bool {
		return s.AS == p.AS && (p.Region == "" && !s.Away || strings.EqualFold(p.Region, t.regionOf(s)))
	})
	if at < 0 {
		return Service{}, fmt.Errorf("the testbed %s has no node for %v", t.Dir, p)
	}
	return t.Nodes[at], nil
}

func (t *Testbed) regionOf(s Service) string {
	if s.Region == "" {
		return t.Region
	}
	return s.Region
}

// Parts returns a Testbed for each region, with that region's nodes. The methods
// that handle keys and documents are for those. One that is not split is its own only part.
func (t *Testbed) Parts() []*Testbed {
	if len(t.Regions) == 0 {
		return []*Testbed{t}
	}
	var parts []*Testbed
	for _, name := range t.Regions {
		parts = append(parts, t.PartOf(Service{Region: name}))
	}
	return parts
}

// PartOf returns the part that holds a node.
func (t *Testbed) PartOf(s Service) *Testbed {
	if s.Region == "" {
		return t
	}
	part := *t
	part.Region, part.Regions, part.part = s.Region, nil, s.Region
	part.Nodes = slices.DeleteFunc(slices.Clone(t.Nodes), func(n Service) bool { return n.Region != s.Region })
	return &part
}

// AdminSocket returns the path of a node's socket, which exists if it runs from this folder.
func (t *Testbed) AdminSocket(s Service) string { return filepath.Join(t.folder(s), adminSocket) }

// WipeStates deletes what the containers have stored. None may run.
func (t *Testbed) WipeStates() error {
	for _, s := range t.Services() {
		if err := emptyFolder(filepath.Join(t.folder(s), stateFolder)); err != nil {
			return err
		}
	}
	return nil
}
