package testbed

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"time"

	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/node"
	"github.com/dtia-routing/dtia/region"
)

// Options say what to generate.
type Options struct {
	// Inventory lists the hosts. Without one the testbed is for Docker Compose.
	Inventory *Inventory
	// Region defaults to the inventory's, the graph's, the folder's, and then to "testbed".
	Region string
	// Homes, if set, splits the graph into regions.
	Homes map[region.ASN]string
	// Prefixes, if set, replaces the testbed's prefix map.
	Prefixes *prefixmap.Map
	// Binaries holds the dtia program to deploy, for each architecture. It defaults to the running one.
	Binaries []string
	// Subnet and Hello are for containers. The subnet defaults to the one in use.
	Subnet string
	Hello  time.Duration
	// IP has the containers' kernels forward IP packets, and Tunnel has the nodes carry them.
	IP, Tunnel bool
	// Flags is stored for the next run.
	Flags Flags
}

// Generate writes a testbed for g into a folder. If the folder holds one
// already, its keys, its addresses and its nodes' state are kept, and the graph
// gets the next sequence if it has changed.
func Generate(dir string, g *region.Graph, options Options) (*Summary, error) {
	if _, err := g.Hierarchy(); err != nil {
		return nil, err
	}
	old, err := openOrEmpty(dir)
	if err != nil {
		return nil, err
	}
	p, err := layOut(old, g, options)
	if err != nil {
		return nil, err
	}
	t := p.Testbed
	programs, err := t.readPrograms(options)
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(t.Dir, 0o755); err != nil {
		return nil, err
	}
	unlock, err := t.Lock()
	if err != nil {
		return nil, err
	}
	defer unlock() //nolint:errcheck // The lock ends with the process at the latest.
	if t.Kind == Compose {
		if t.Project, err = t.project(); err == nil {
			err = t.setDefinitions()
		}
		if err != nil {
			return nil, err
		}
	}
	prefixes, err := t.withOwnPrefixes(options.Prefixes, old)
	if err != nil {
		return nil, err
	}
	summary := &Summary{Testbed: t, Dir: t.Dir, ASes: g.Len()}
	if summary.NewKeys, err = t.makeKeys(); err != nil {
		return nil, err
	}
	if err := t.checkConfigs(p.timers, options.Inventory); err != nil {
		return nil, err
	}
	storeDocuments, err := t.signAll(content{p.graphs, prefixes, p.directory}, summary)
	if err != nil {
		return nil, err
	}
	// The manifest goes between the two, so that it always covers every folder that holds a key.
	if summary.RemovedHosts, err = t.removeStale(old); err != nil {
		return nil, err
	}
	t.retire(old)
	if err := errors.Join(t.save(),
		writeFile(t.path(".gitignore"), lines("# This folder holds private keys.", "*"), 0o644)); err != nil {
		return nil, err
	}
	if err := storeDocuments(); err != nil {
		return nil, err
	}
	return summary, t.writeServices(p.timers, programs)
}

// writeServices writes each service's config and keys, and what runs them.
func (t *Testbed) writeServices(timers node.Timers, programs map[string][]*program) error {
	for _, s := range t.Services() {
		if err := t.writeConfig(s, timers); err != nil {
			return err
		}
	}
	if err := errors.Join(t.exportKeys(), t.writeTargets()); err != nil {
		return err
	}
	if t.Kind == Compose {
		return t.writeCompose(programs[""][0])
	}
	for _, host := range t.HostNames() {
		if err := installPrograms(t.path(hostsFolder, host), programs[host]); err != nil {
			return err
		}
	}
	return t.writeHosts()
}

// openOrEmpty returns the testbed in a folder, or an empty one if the folder holds at most keys.
func openOrEmpty(dir string) (*Testbed, error) {
	t, err := Open(dir)
	if !errors.Is(err, fs.ErrNotExist) {
		return t, err
	}
	t = &Testbed{Dir: cmp.Or(dir, ".")}
	entries, err := os.ReadDir(t.Dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	for _, entry := range entries {
		if name := entry.Name(); name != keysFolder && name != lockFile {
			return nil, fmt.Errorf("%s holds %s and is not a testbed; name a new or empty folder with --output",
				t.Dir, name)
		}
	}
	// Without keys there is no name, and with faulty ones makeKeys will tell.
	t.Region, _ = t.Keys().Region()
	return t, nil
}

// checkConfigs has the node's own code judge the timers and the gateways, before any config is replaced.
func (t *Testbed) checkConfigs(timers node.Timers, inventory *Inventory) error {
	config := node.Config{ASN: t.Nodes[0].AS, Keys: string(t.PartOf(t.Nodes[0]).Keys()), StateDir: stateFolder}
	if err := config.Check(); err != nil {
		return err
	}
	config.Timers = timers
	err := config.Check()
	if err != nil && inventory != nil {
		return fmt.Errorf("%s: %w", inventory.path, err)
	}
	for _, n := range t.Nodes {
		// Only on Linux does Check pass a tunnel. Elsewhere it is left to the gateway's host.
		if n.bgp != nil && runtime.GOOS == "linux" {
			config.ASN, config.Keys = n.AS, string(t.PartOf(n).Keys())
			config.Tunnel, config.BGP = new(node.Tunnel), n.bgp
			if err := config.Check(); err != nil {
				return fmt.Errorf("%s: %s: %w", inventory.path, n.Host, err)
			}
		}
	}
	return err
}

// bundles returns the folders that hold services, sorted.
func (t *Testbed) bundles() []string {
	var bundles []string
	for _, s := range t.Services() {
		bundles = append(bundles, s.bundle())
	}
	slices.Sort(bundles)
	return slices.Compact(bundles)
}

// removeStale deletes the folders of the services and hosts that have gone or
// moved, so that no bundle keeps a key that is not its own. It returns the hosts that have gone.
func (t *Testbed) removeStale(old *Testbed) (hosts []string, err error) {
	kept := map[string]bool{}
	for _, s := range t.Services() {
		kept[t.folder(s)], kept[s.bundle()] = true, true
	}
	for _, s := range old.Services() {
		if !kept[t.folder(s)] {
			err = errors.Join(err, os.RemoveAll(t.folder(s)))
		}
	}
	for _, bundle := range old.bundles() {
		if !kept[bundle] {
			hosts, err = append(hosts, filepath.Base(bundle)), errors.Join(err, os.RemoveAll(t.path(bundle)))
		}
	}
	return hosts, err
}
