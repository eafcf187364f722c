package node

import (
	"github.com/dtia-routing/dtia/internal/transport/monitor"
	"github.com/dtia-routing/dtia/proto/adminpb"
)

// kernelStatus returns nil if the node installs nothing in the kernel.
func (n *Node) kernelStatus() *adminpb.KernelStatus {
	if n.tunnel != nil && n.tunnel.device != nil {
		s := n.tunnel.device.Status()
		return &adminpb.KernelStatus{
			InSync: s.InSync, Routes: uint32(s.Routes), Requests: s.Requests, Repairs: s.Repairs,
		}
	}
	if n.kernel == nil {
		return nil
	}
	s := n.kernel.Status()
	return &adminpb.KernelStatus{
		InSync: s.InSync, Routes: uint32(s.Routes), Groups: uint32(s.Groups), Requests: s.Requests, Repairs: s.Repairs,
	}
}

func (n *Node) collectKernel(sink monitor.Sink) {
	s := n.kernelStatus()
	if s == nil {
		return
	}
	inSync := 0.0
	if s.GetInSync() {
		inSync = 1
	}
	sink.Gauge("dtia_kernel_in_sync", "1 while the kernel holds the routes of the latest table.", inSync)
	sink.Gauge("dtia_kernel_routes", "The node's routes in the kernel.", float64(s.GetRoutes()))
	sink.Gauge("dtia_kernel_groups", "The node's nexthop groups.", float64(s.GetGroups()))
	sink.Counter("dtia_kernel_requests_total", "Changes asked of the kernel.", float64(s.GetRequests()))
	sink.Counter("dtia_kernel_repairs_total", "Requests that undid changes from outside.", float64(s.GetRepairs()))
}
