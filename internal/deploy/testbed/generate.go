package testbed

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"time"

	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/internal/lab"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/node"
	"github.com/dtia-routing/dtia/region"
)

// defaultHello suits containers that share a few cores.
const defaultHello = 300 * time.Millisecond

// Options say what to generate.
type Options struct {
	// Inventory lists the hosts. Without one the testbed is for Docker Compose.
	Inventory *Inventory
	// Region defaults to the inventory's, the graph's, the folder's, and then to "testbed".
	Region string
	// Prefixes, if set, replaces the testbed's prefix map.
	Prefixes *prefixmap.Map
	// Binary is the dtia program to deploy. It defaults to the running one.
	Binary string
	// Subnet and Hello are for containers. The subnet defaults to the one in use.
	Subnet string
	Hello  time.Duration
	// IP has the containers forward IP packets.
	IP bool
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
	t, timers, err := layOut(old, g, options)
	if err != nil {
		return nil, err
	}
	if g, err = t.Place(g); err != nil {
		return nil, err
	}
	program, err := readProgram(options.Binary, t.Kind == Compose)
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
		if t.Project, err = t.project(); err != nil {
			return nil, err
		}
	}
	if options.Prefixes, err = t.withOwnPrefixes(options.Prefixes, old); err != nil {
		return nil, err
	}
	summary := &Summary{Testbed: t, Dir: t.Dir, ASes: g.Len()}
	if summary.NewKeys, err = t.makeKeys(); err != nil {
		return nil, err
	}
	if err := t.checkTimers(timers, options.Inventory); err != nil {
		return nil, err
	}
	signed, changed, err := t.signNext(g)
	if err != nil {
		return nil, err
	}
	documents := map[string][]byte{graphFile: signed.Bytes()}
	if prefixes, err := t.nextPrefixes(options.Prefixes); err != nil {
		return nil, err
	} else if prefixes != nil {
		documents[prefixesFile] = prefixes
	}
	summary.Sequence, summary.GraphChanged = signed.Version().Sequence, changed
	// The manifest goes between the two, so that it always covers every folder that holds a key.
	if summary.RemovedHosts, err = t.removeStale(old); err != nil {
		return nil, err
	}
	if err := errors.Join(t.save(),
		writeFile(t.path(".gitignore"), lines("# This folder holds private keys.", "*"), 0o644)); err != nil {
		return nil, err
	}
	for name, data := range documents {
		if err := t.store(name, data); err != nil {
			return nil, err
		}
	}
	shared := node.Config{Timers: timers}
	for _, name := range slices.Sorted(maps.Keys(documents)) {
		shared.Documents = append(shared.Documents, path.Join("..", documentsFolder, name))
	}
	for _, s := range t.services() {
		if err := t.writeService(s, shared); err != nil {
			return nil, err
		}
	}
	if t.Kind == Compose {
		return summary, t.writeCompose(program)
	}
	return summary, t.writeHosts(program)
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

func layOut(old *Testbed, g *region.Graph, options Options) (t *Testbed, timers node.Timers, err error) {
	t = &Testbed{Dir: old.Dir, Format: manifestFormat, Region: options.Region}
	had := map[region.ASN]Service{}
	for _, n := range old.Nodes {
		had[n.AS] = n
	}
	if inventory := options.Inventory; inventory != nil {
		t.Region, timers, err = cmp.Or(t.Region, inventory.Region), inventory.Timers, inventory.layOut(t, g, had)
	} else if err = layOutContainers(t, g, cmp.Or(options.Subnet, old.Subnet), had); err == nil {
		timers, err = lab.Timers(g, cmp.Or(options.Hello, defaultHello))
	}
	if err == nil && options.IP && t.Kind == Compose {
		err = t.layOutTunnels(g)
	}
	if err != nil {
		return nil, timers, err
	}
	slices.SortFunc(t.Nodes, func(a, b Service) int { return cmp.Compare(a.AS, b.AS) })
	named := g.Header().Region
	t.Region = cmp.Or(t.Region, named, old.Region, "testbed")
	switch {
	case old.Kind != "" && old.Kind != t.Kind:
		err = fmt.Errorf("%s is a testbed for %s; name another folder with --output", t.Dir, old.Kind)
	case named != "" && named != t.Region:
		err = fmt.Errorf("the graph is for region %s, not %s", named, t.Region)
	default:
		err = region.CheckName(t.Region)
	}
	return t, timers, err
}

// makeKeys makes the keys that are missing, and returns how many nodes got one.
func (t *Testbed) makeKeys() (made int, err error) {
	if err := t.Keys().Init(t.Region); err != nil {
		return 0, err
	}
	authority, err := t.Keys().Authority()
	if err != nil {
		return 0, err
	}
	for _, n := range t.Nodes {
		if _, err := os.Stat(t.Keys().Path(n.Name() + ".key")); err == nil {
			if err := authority.Ensure(pki.Node, n.AS); err != nil {
				return 0, err
			}
			continue
		}
		if _, err := authority.Issue(pki.Node, n.AS, pki.DefaultLifetime); err != nil {
			return 0, err
		}
		made++
	}
	return made, nil
}

// checkTimers has the node's own code judge the timers, before any config is replaced.
func (t *Testbed) checkTimers(timers node.Timers, inventory *Inventory) error {
	config := node.Config{ASN: t.Nodes[0].AS, Keys: string(t.Keys()), StateDir: stateFolder}
	if err := config.Check(); err != nil {
		return err
	}
	config.Timers = timers
	err := config.Check()
	if err != nil && inventory != nil {
		return fmt.Errorf("%s: %w", inventory.path, err)
	}
	return err
}

// bundles returns the folders that hold services, sorted.
func (t *Testbed) bundles() []string {
	var bundles []string
	for _, s := range t.services() {
		bundles = append(bundles, s.bundle())
	}
	slices.Sort(bundles)
	return slices.Compact(bundles)
}

// removeStale deletes the folders of the services and hosts that have gone or
// moved, so that no bundle keeps a key that is not its own. It returns the hosts that have gone.
func (t *Testbed) removeStale(old *Testbed) (hosts []string, err error) {
	kept := map[string]bool{}
	for _, s := range t.services() {
		kept[t.folder(s)], kept[s.bundle()] = true, true
	}
	for _, s := range old.services() {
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
