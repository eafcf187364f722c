package testbed

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/internal/deploy/testbed/overlay"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/region"
)

const (
	defaultSubnet = "10.179.0.0/22"
	// maxContainers is set by a Linux bridge, which has 1,023 ports.
	maxContainers = 1000
	// Addresses, as offsets in the subnet. Docker takes the first for the bridge.
	distributorOffset    = 2
	firstContainerOffset = 3

	nodePort        = 4179
	distributorPort = 4180
	metricsPort     = 9179
)

// layOutContainers gives each active AS a container. One that had an address keeps it.
func layOutContainers(t *Testbed, g *region.Graph, subnetText string, old map[region.ASN]Service) error {
	subnet, err := netip.ParsePrefix(cmp.Or(subnetText, defaultSubnet))
	if err != nil || !subnet.Addr().Is4() || subnet != subnet.Masked() || subnet.Bits() < 8 {
		return fmt.Errorf("%.60q is not an IPv4 subnet such as %s", subnetText, defaultSubnet)
	}
	ases := slices.DeleteFunc(slices.Clone(g.ASNs()), func(a region.ASN) bool { return !flood.Active(g, a) })
	room := 1<<(32-subnet.Bits()) - firstContainerOffset - 1
	switch {
	case len(ases) == 0:
		return errors.New("the graph has no AS")
	case len(ases) > maxContainers:
		return fmt.Errorf("%d nodes are more than the %d containers that one Docker network holds; "+
			"run only some ASes with --active, or use an inventory", len(ases), maxContainers)
	case len(ases) > room:
		return fmt.Errorf("the subnet %v has room for %d nodes, not %d; give a larger one with --subnet",
			subnet, max(room, 0), len(ases))
	}
	address := func(offset int) string {
		bytes := subnet.Addr().As4()
		binary.BigEndian.PutUint32(bytes[:], binary.BigEndian.Uint32(bytes[:])+uint32(offset))
		return netip.AddrFrom4(bytes).String()
	}
	t.Kind, t.AllowFaults, t.Subnet = Compose, true, subnet.String()
	t.Distributors = []Service{{Address: address(distributorOffset), Port: distributorPort, MetricsPort: metricsPort}}
	slots := assign(ases, func(a region.ASN) (int, bool) { return old[a].Slot, old[a].AS == a && old[a].Slot < room })
	for _, a := range ases {
		t.Nodes = append(t.Nodes, Service{
			AS: a, Slot: slots[a], Address: address(firstContainerOffset + slots[a]),
			Port: nodePort, Admin: true, MetricsPort: metricsPort,
		})
	}
	return nil
}

// container is a service as the Compose file's template sees it.
type container struct {
	Service
	// Digest changes with the files that the service reads at its start, which makes Compose start it anew.
	Digest string
	// Ends holds the container itself and then its neighbours, if it forwards IP packets.
	Ends []overlay.End
}

func (t *Testbed) writeCompose(program *program) error {
	var containers []container
	for _, s := range t.services() {
		digest := sha256.New()
		keys := pki.Dir(filepath.Join(t.folder(s), keysFolder))
		for _, path := range []string{
			t.ConfigPath(s), keys.Path(pki.CAFile), keys.Path(pki.SigningKeysFile), keys.Path(s.Name() + ".crt"),
		} {
			data, err := os.ReadFile(path)
			if err != nil {
				return err
			}
			digest.Write(data)
		}
		c := container{Service: s, Digest: fmt.Sprintf("%.8x", digest.Sum(nil))}
		if s.kernel != nil {
			c.Ends = append([]overlay.End{s.end()}, s.tunnels...)
		}
		containers = append(containers, c)
		// Docker would make it as root.
		if err := os.MkdirAll(filepath.Join(t.folder(s), stateFolder), 0o700); err != nil {
			return err
		}
	}
	return errors.Join(
		program.install(t.path("image", binaryFile)),
		writeTemplate(t.path("image", "Dockerfile"), 0o644, t),
		writeFile(t.path(".env"), lines("COMPOSE_PROJECT_NAME="+t.Project), 0o644),
		writeTemplate(t.path("docker-compose.yml"), 0o644, struct {
			Project, Subnet, User string
			Containers            []container
		}{t.Project, t.Subnet, fmt.Sprintf("%d:%d", os.Getuid(), os.Getgid()), containers}),
	)
}

// project returns a name that no testbed in another folder has.
func (t *Testbed) project() (string, error) {
	dir, err := filepath.Abs(t.Dir)
	if err == nil {
		dir, err = filepath.EvalSymlinks(dir)
	}
	sum := sha256.Sum256([]byte(dir))
	plain := strings.Trim(strings.NewReplacer(".", "-", "_", "-").Replace(strings.ToLower(t.Region)), "-")
	return fmt.Sprintf("dtia-%.20s-%.3x", plain, sum[:]), err
}

func (t *Testbed) container(s Service) string { return t.Project + "-" + s.Name() }
