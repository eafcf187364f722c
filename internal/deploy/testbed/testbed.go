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
	"strings"

	"github.com/gofrs/flock"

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
	hostsFolder      = "hosts"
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
	// Regions is empty unless the graph is split. Region then only names the whole.
	Regions []string `json:"regions,omitempty"`
	// Subnet is that of the containers.
	Subnet string `json:"subnet,omitempty"`
	// Project begins the names of the containers.
	Project string `json:"project,omitempty"`
	// IP says that the containers' kernels forward IP packets, and Tunnel that the nodes carry them.
	IP           bool      `json:"ip,omitempty"`
	Tunnel       bool      `json:"tunnel,omitempty"`
	AllowFaults  bool      `json:"allow_faults"`
	Commands     Commands  `json:"commands,omitzero"`
	Distributors []Service `json:"distributors"`
	Nodes        []Service `json:"nodes"`
	// Logins holds the ssh destination of each host that has one besides its address.
	Logins    map[string]string `json:"logins,omitempty"`
	SSHConfig string            `json:"ssh_config,omitempty"`
	// Retired holds the ssh destination of each host that has left the inventory, until its services are removed.
	Retired map[string]string `json:"retired,omitempty"`
	// Flags is absent if an earlier release wrote the folder.
	Flags *Flags `json:"flags,omitempty"`

	// part is the one region that a result of Parts stands for, if the graph is split.
	part string
}

func (t *Testbed) path(names ...string) string { return filepath.Join(t.Dir, filepath.Join(names...)) }

func (t *Testbed) folder(s Service) string { return t.path(s.bundle(), s.Name()) }

// ConfigPath returns the path of a service's config.
func (t *Testbed) ConfigPath(s Service) string { return filepath.Join(t.folder(s), "config.toml") }

// Keys returns the operator's folder, which holds every key of one region.
func (t *Testbed) Keys() pki.Dir { return pki.Dir(t.path(keysFolder, t.part)) }

// Services returns the distributors, and then the nodes.
func (t *Testbed) Services() []Service {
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
	hostName   = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,62}$`)
	dnsName    = regexp.MustCompile(`^([A-Za-z0-9][A-Za-z0-9_-]{0,62}\.)*[A-Za-z][A-Za-z0-9_-]{0,62}\.?$`)
	validLogin = regexp.MustCompile(`^(\w[\w.-]{0,62}@)?[\w:][\w.:-]{0,253}$`)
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
	for _, s := range t.Services() {
		if s.Slot < 0 || s.Slot > maxPort || !validAddress(s.Address) ||
			(t.Kind == Hosts || s.Host != "") && !hostName.MatchString(s.Host) || s.Index < 0 ||
			s.AS != 0 && (s.Region != "" || len(t.Regions) > 0) && !slices.Contains(t.Regions, s.Region) {
			return fmt.Errorf("the file is damaged: %s has the host %.70q, the address %.70q and the slot %d",
				s.Name(), s.Host, s.Address, s.Slot)
		}
	}
	for _, logins := range []map[string]string{t.Logins, t.Retired} {
		for host, login := range logins {
			if !hostName.MatchString(host) || !validLogin.MatchString(login) {
				return fmt.Errorf("the file is damaged: the host %.70q has the login %.70q", host, login)
			}
		}
	}
	err := region.CheckName(t.Region)
	for _, name := range t.Regions {
		err = cmp.Or(err, region.CheckName(name))
	}
	return err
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
