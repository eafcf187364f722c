// Package testbed writes all that a deployment of a region needs into one
// folder: keys, the signed graph, configs, and systemd units or a Compose file.
package testbed

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/gofrs/flock"

	"github.com/dtia-routing/dtia/internal/deploy/testbed/overlay"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/internal/text/textfile"
	"github.com/dtia-routing/dtia/node"
	"github.com/dtia-routing/dtia/region"
)

const (
	manifestFile     = "testbed.json"
	manifestFormat   = 1
	maxManifestBytes = 64 << 20
	lockFile         = ".lock"
	keysFolder       = "keys"
	documentsFolder  = "documents"
	graphFile        = "graph.signed"
	prefixesFile     = "prefixes.signed"
	stateFolder      = "state"
	binaryFile       = "dtia"
)

// Kind says what a testbed runs on.
type Kind string

// The kinds of testbed.
const (
	Hosts   Kind = "hosts"
	Compose Kind = "compose"
)

// Testbed is a generated folder. It is stored there as JSON, so that the next
// run keeps each node's address, and so that a scenario can find the nodes.
type Testbed struct {
	Dir    string `json:"-"`
	Format int    `json:"format"`
	Kind   Kind   `json:"kind"`
	Region string `json:"region"`
	// Subnet is that of the containers.
	Subnet string `json:"subnet,omitempty"`
	// Project begins the names of the containers.
	Project string `json:"project,omitempty"`
	// IP says that the containers forward IP packets.
	IP           bool      `json:"ip,omitempty"`
	AllowFaults  bool      `json:"allow_faults"`
	Commands     Commands  `json:"commands,omitzero"`
	Distributors []Service `json:"distributors"`
	Nodes        []Service `json:"nodes"`
}

// Service is one process: a node, or with AS 0 a distributor.
type Service struct {
	AS region.ASN `json:"asn,omitempty"`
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

	bind    string // the address to listen on; "" for all
	kernel  *node.Kernel
	tunnels []overlay.End
}

// Name returns that of the service's folder, key, container and systemd instance.
func (s Service) Name() string {
	if s.AS == 0 {
		return string(pki.Distributor)
	}
	return fmt.Sprintf("as%d", s.AS)
}

// String names the service for people.
func (s Service) String() string {
	name := "the distributor"
	if s.AS != 0 {
		name = s.AS.String()
	}
	if s.Host != "" {
		name += " on " + s.Host
	}
	return name
}

// Endpoint returns the address at which others reach the service.
func (s Service) Endpoint() string { return hostPort(s.Address, s.Port) }

func hostPort(host string, port int) string { return net.JoinHostPort(host, strconv.Itoa(port)) }

// bundle returns the folder that holds the service's own, relative to the testbed.
func (s Service) bundle() string {
	if s.Host == "" {
		return "containers"
	}
	return filepath.Join("hosts", s.Host)
}

func (t *Testbed) path(names ...string) string { return filepath.Join(t.Dir, filepath.Join(names...)) }

func (t *Testbed) folder(s Service) string { return t.path(s.bundle(), s.Name()) }

// ConfigPath returns the path of a service's config.
func (t *Testbed) ConfigPath(s Service) string { return filepath.Join(t.folder(s), "config.toml") }

// Keys returns the operator's folder, which holds every key.
func (t *Testbed) Keys() pki.Dir { return pki.Dir(t.path(keysFolder)) }

func (t *Testbed) services() []Service {
	return slices.Concat(t.Distributors, t.Nodes)
}

// DistributorEndpoints returns the addresses of the distributors.
func (t *Testbed) DistributorEndpoints() []string {
	var endpoints []string
	for _, d := range t.Distributors {
		endpoints = append(endpoints, d.Endpoint())
	}
	return endpoints
}

// Timers returns those of the nodes, with the defaults filled in.
func (t *Testbed) Timers() (node.Timers, error) {
	config, err := node.LoadConfig(t.ConfigPath(t.Nodes[0]))
	return config.Timers, err
}

// Place returns g with the testbed's endpoints, so that an AS without a node here is passive.
func (t *Testbed) Place(g *region.Graph) (*region.Graph, error) {
	h := g.Header()
	h.Region, h.Endpoints = t.Region, map[region.ASN]string{}
	for _, n := range t.Nodes {
		if g.Has(n.AS) {
			h.Endpoints[n.AS] = n.Endpoint()
		}
	}
	if len(h.Endpoints) == 0 {
		return nil, fmt.Errorf("no AS of the graph has a node in the testbed %s", t.Dir)
	}
	return g.WithHeader(h)
}

// Open reads a folder that Generate wrote.
func Open(dir string) (*Testbed, error) {
	t := &Testbed{Dir: cmp.Or(dir, ".")}
	text, err := textfile.ReadText(t.path(manifestFile), maxManifestBytes)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%w; 'dtia testbed generate' makes a testbed's folder", err)
	}
	if err != nil {
		return nil, err
	}
	if err = json.Unmarshal([]byte(text), t); err == nil {
		err = t.check()
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", t.path(manifestFile), err)
	}
	return t, nil
}

// Names and addresses end up in paths, units and command lines, so they are kept plain.
var (
	hostName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,62}$`)
	dnsName  = regexp.MustCompile(`^([A-Za-z0-9][A-Za-z0-9_-]{0,62}\.)*[A-Za-z][A-Za-z0-9_-]{0,62}\.?$`)
)

func validAddress(address string) bool {
	ip := net.ParseIP(address)
	return ip != nil && !ip.IsUnspecified() && !ip.IsMulticast() || len(address) <= 254 && dnsName.MatchString(address)
}

func (t *Testbed) check() error {
	switch {
	case t.Format != manifestFormat:
		return fmt.Errorf("the file has format %d, and this release reads format %d", t.Format, manifestFormat)
	case t.Kind != Hosts && t.Kind != Compose, len(t.Nodes) == 0, len(t.Distributors) == 0:
		return errors.New("the file is damaged: it lacks its kind, its nodes or its distributors")
	case t.Kind == Compose && !hostName.MatchString(t.Project):
		return fmt.Errorf("the file is damaged: the project is %.70q", t.Project)
	}
	for _, s := range t.services() {
		if s.Slot < 0 || s.Slot > maxPort || !validAddress(s.Address) ||
			(t.Kind == Hosts || s.Host != "") && !hostName.MatchString(s.Host) {
			return fmt.Errorf("the file is damaged: %s has the host %.70q, the address %.70q and the slot %d",
				s.Name(), s.Host, s.Address, s.Slot)
		}
	}
	return region.CheckName(t.Region)
}

func (t *Testbed) save() error {
	data, err := json.MarshalIndent(t, "", "  ")
	if err != nil {
		return err
	}
	return writeFile(t.path(manifestFile), append(data, '\n'), 0o644)
}

// Lock keeps other commands from changing or testing the testbed until unlock is called.
func (t *Testbed) Lock() (unlock func() error, err error) {
	lock := flock.New(t.path(lockFile))
	if locked, err := lock.TryLock(); !locked {
		return nil, cmp.Or(err, fmt.Errorf("another dtia command is using the testbed %s; wait for it to end", t.Dir))
	}
	return lock.Unlock, nil
}

func lines(text ...string) []byte { return []byte(strings.Join(text, "\n") + "\n") }
