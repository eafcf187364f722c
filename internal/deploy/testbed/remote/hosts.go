package remote

import (
	"cmp"
	"fmt"
	"net/netip"
	"time"

	"github.com/dtia-routing/dtia/internal/deploy/testbed"
	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/lab/flow"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/region"
)

// hosts is the scenario.Hosts of a testbed.
type hosts struct{ bed *testbed.Testbed }

// Hosts implements scenario.IPCarrier.
func (r *Run) Hosts() scenario.Hosts { return hostsOf(r.bed) }

func hostsOf(bed *testbed.Testbed) scenario.Hosts {
	if !bed.IP && !bed.Tunnel {
		return nil
	}
	return hosts{bed}
}

func (h hosts) Listen(a region.ASN, ipv6 bool) (flow.Conn, error) {
	s, errNode := h.bed.Node(directory.Presence{AS: a})
	addresses, errAddresses := h.bed.Addresses(a)
	if err := cmp.Or(errNode, errAddresses); err != nil {
		return nil, err
	}
	conn, err := openSocket(addresses[map[bool]int{false: 0, true: 1}[ipv6]], func(at netip.AddrPort) []string {
		if h.bed.Kind == testbed.Compose {
			return []string{"docker", "exec", "-i", h.bed.Container(s), "/dtia", "testbed", "host-socket", at.String()}
		}
		return h.bed.OnHost(s, false, "exec", s.Name(), "dtia", "testbed", "host-socket", at.String())
	})
	if err != nil {
		return nil, fmt.Errorf("cannot open a socket in %v: %w", s, err)
	}
	return conn, nil
}

// Lateness allows for the streams, and for a packet that meets several dead links, each of which holds it until
// the failure is noticed.
func (h hosts) Lateness() time.Duration {
	const slack, deadLinks = 2 * time.Second, 5
	timers, _ := h.bed.Timers() // Open has read them.
	return slack + deadLinks*time.Duration(timers.HelloMultiplier)*time.Duration(timers.HelloInterval)
}
