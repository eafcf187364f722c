package lab

import (
	"io"
	"net/netip"
	"time"

	"github.com/dtia-routing/dtia/internal/lab/traffic"
	"github.com/dtia-routing/dtia/internal/route/dataplane"
	"github.com/dtia-routing/dtia/region"
)

// tracedDevice is a tunnel's device that the node also tells what becomes of each packet.
type tracedDevice struct {
	io.ReadWriteCloser
	local *local
}

// Trace implements dataplane.Tracer.
func (d tracedDevice) Trace(e dataplane.Event) {
	d.local.recorder.Trace(e)
	d.local.followed.Trace(e)
}

// network is the traffic.Network of a lab whose tunnels are in this process.
type network struct {
	*core
	local *local
}

// Network implements scenario.Tracing.
func (c *core) Network() traffic.Network {
	if l, ok := c.platform.(*local); ok && l.tunnel {
		return network{c, l}
	}
	return nil
}

// Network implements scenario.Tracing.
func (l *Regions) Network() traffic.Network { return l.core.Network() }

func (n network) Recorder() *traffic.Recorder { return &n.local.recorder }

func (n network) DetectTime() time.Duration { return multiplier * n.Hello() }

func (n network) Send(from, to region.ASN, payload []byte) error {
	const discard = 9
	source, destination := n.local.hosts[from], n.local.hosts[to]
	conn := source.Listen(source.slot.IPv6())
	defer conn.Close()
	_, err := conn.WriteToUDPAddrPort(payload, netip.AddrPortFrom(destination.slot.IPv6(), discard))
	return err
}
