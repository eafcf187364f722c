package lab

import (
	"fmt"
	"time"

	"github.com/dtia-routing/dtia/internal/lab/flow"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/region"
)

// hosts is the scenario.Hosts of a lab.
type hosts struct{ *core }

// Hosts implements scenario.IPCarrier.
func (c *core) Hosts() scenario.Hosts {
	if !c.options.Tunnel && c.options.Platform == nil {
		return nil
	}
	return hosts{c}
}

func (h hosts) Listen(a region.ASN, ipv6 bool) (flow.Conn, error) {
	switch slot, ok := h.platform.Slot(a); {
	case !ok:
		return nil, fmt.Errorf("the lab has no host for %v", a)
	case ipv6:
		return h.platform.ListenHost(a, slot.IPv6())
	default:
		return h.platform.ListenHost(a, slot.IPv4())
	}
}

// Lateness allows for a busy machine, and in a tunnel for a packet that meets several dead links, each of which
// holds it until the failure is noticed.
func (h hosts) Lateness() time.Duration {
	const slack, deadLinks = 500 * time.Millisecond, 5
	if !h.options.Tunnel {
		return slack
	}
	return slack + deadLinks*multiplier*h.Hello()
}
