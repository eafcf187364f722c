package node

import (
	"github.com/dtia-routing/dtia/internal/route/dataplane"
	"github.com/dtia-routing/dtia/internal/transport/monitor"
	"github.com/dtia-routing/dtia/proto/adminpb"
)

// tunnelStatus returns nil without a [tunnel] section.
func (n *Node) tunnelStatus() *adminpb.TunnelStatus {
	if n.tunnel == nil {
		return nil
	}
	config, _ := n.config.Tunnel.device() // The node has started with it.
	s := &adminpb.TunnelStatus{
		Mtu: uint32(config.MTU), KeptBytes: uint64(n.tunnel.Kept()),
		Packets: map[string]uint64{}, Dropped: map[string]uint64{},
	}
	counts := n.tunnel.Counts()
	if n.tunnel.device != nil {
		s.Device, counts[dataplane.DeviceFull] = config.Name, n.tunnel.device.Overflows()
	}
	for i, count := range counts {
		if c := dataplane.Counter(i); c.IsDrop() {
			s.Dropped[c.String()] = count
		} else {
			s.Packets[c.String()] = count
		}
	}
	return s
}

func (n *Node) collectTunnel(sink monitor.Sink) {
	s := n.tunnelStatus()
	if s == nil {
		return
	}
	for event, count := range s.GetPackets() {
		sink.Counter("dtia_tunnel_packets_total", "IP packets, by what the node did with them.",
			float64(count), "event", event)
	}
	for reason, count := range s.GetDropped() {
		sink.Counter("dtia_tunnel_dropped_total", "IP packets that the node dropped.", float64(count), "reason", reason)
	}
	sink.Gauge("dtia_tunnel_kept_bytes", "Memory that holds packets for replay.", float64(s.GetKeptBytes()))
}
