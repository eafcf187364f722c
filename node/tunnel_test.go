package node

import (
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/internal/lab/flow"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// diamond joins AS4 to AS5 by AS2, or by the longer way of AS3 and AS1.
const diamond = "2|4|p2c 2|5|p2c 3|4|p2c 1|3|p2c 1|5|p2c"

// tunnels is a rig in which each node has a host in memory.
type tunnels struct {
	*rig
	nodes map[region.ASN]*Node
	hosts map[region.ASN]*flow.MemoryHost
	size  int // of a flow's datagrams, or 0
}

func hostAddress(a region.ASN) netip.Addr { return netip.AddrFrom4([4]byte{10, 0, byte(a), 1}) }

// startTunnels starts every node, all but one with a tunnel, on links that take some time.
func startTunnels(t *testing.T, without region.ASN) tunnels {
	r := tunnels{newRig(t, diamond), map[region.ASN]*Node{}, map[region.ASN]*flow.MemoryHost{}, 0}
	prefixes, path := new(prefixmap.Map), filepath.Join(t.TempDir(), "prefixes")
	for _, a := range r.g.ASNs() {
		prefixes.Add(must(hostAddress(a).Prefix(24)), a)
	}
	if err := os.WriteFile(path, must(prefixes.Sign("test", 1, must(r.keys.SigningKey()))), 0o600); err != nil {
		t.Fatal(err)
	}
	for arc := range r.g.Arcs() {
		r.setLink(arc.From, arc.To, faultnet.Conditions{Delay: time.Duration(arc.From*arc.To) * time.Millisecond})
	}
	for _, a := range r.g.ASNs() {
		config := r.config(a)
		config.Documents, r.hosts[a] = append(config.Documents, path), new(flow.MemoryHost)
		if a != without {
			config.Tunnel = &Tunnel{Device: r.hosts[a].Device(true)}
		}
		r.nodes[a] = r.start(config)
	}
	for _, n := range r.nodes {
		if err := n.WaitReady(t.Context()); err != nil {
			t.Fatal(err)
		}
	}
	return r
}

func (r tunnels) setLink(a, b region.ASN, c faultnet.Conditions) {
	r.conns[a].SetOutbound(r.conns[b].LocalAddr().(*net.UDPAddr).AddrPort(), c)
	r.conns[b].SetOutbound(r.conns[a].LocalAddr().(*net.UDPAddr).AddrPort(), c)
}

// wantNoLoss runs a flow from AS4 to AS5 round an event.
func (r tunnels) wantNoLoss(event func()) {
	r.t.Helper()
	options := flow.Options{Rate: 1000, Size: r.size}
	f := flow.Start(r.hosts[4].Listen(hostAddress(4)), r.hosts[5].Listen(hostAddress(5)), options)
	time.Sleep(200 * time.Millisecond)
	event()
	time.Sleep(1500 * time.Millisecond)
	f.StopSending()
	time.Sleep(time.Second)
	if loss := f.Report().Loss; loss.Sent < 1700 || loss.Lost+loss.Duplicated > 0 {
		r.t.Errorf("%+v", loss)
		for a, n := range r.nodes {
			r.t.Log(a, n.tunnelStatus())
		}
	}
}

func (r tunnels) status(a region.ASN) *adminpb.StatusResponse {
	return must(r.nodes[a].Admin().Status(r.t.Context(), &adminpb.StatusRequest{}))
}

func TestATunnelCountsWhatASilentFailureMadeItDo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := startTunnels(t, 0)
		r.wantNoLoss(func() { r.setLink(2, 5, faultnet.Conditions{Cut: true}) })
		s := r.status(2).GetTunnel()
		if n := s.GetPackets(); n["forwarded"] < 700 || n["replayed"] < 500 || n["returned"] < n["replayed"] ||
			s.GetKeptBytes() > 0 || r.status(5).GetTunnel().GetDropped()["duplicate"] == 0 {
			t.Errorf("AS2 has %v, and AS5 %v", s, r.status(5).GetTunnel())
		}
	})
}

func TestANodeLeavesWithNoPacketLost(t *testing.T) {
	for name, leave := range map[string]func(*testing.T, *Node) error{
		"stop": func(_ *testing.T, n *Node) error { return n.Close() },
		"drain": func(t *testing.T, n *Node) error {
			_, err := n.Admin().Drain(t.Context(), &adminpb.DrainRequest{Drained: true})
			return err
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				r := startTunnels(t, 0)
				r.setLink(2, 5, faultnet.Conditions{Delay: 40 * time.Millisecond})
				r.wantNoLoss(func() {
					if err := leave(t, r.nodes[2]); err != nil {
						t.Error(err)
					}
				})
				// AS4 has kept all that it sent during the round trip for which AS2 waited.
				if replayed := r.status(4).GetTunnel().GetPackets()["replayed"]; replayed < 80 {
					t.Errorf("AS4 has replayed %d packets", replayed)
				}
			})
		})
	}
}

func TestANodeFinishesAReplayBeforeItLeaves(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := startTunnels(t, 0)
		r.size = 1200
		r.wantNoLoss(func() {
			r.setLink(2, 5, faultnet.Conditions{Cut: true})
			r.await("the replay", func() bool { return r.nodes[2].tunnelStatus().GetPackets()["replayed"] > 0 })
			if replayed := r.nodes[2].tunnelStatus().GetPackets()["replayed"]; replayed > 500 {
				t.Errorf("%d packets were replayed at once", replayed)
			}
			r.nodes[2].Close()
		})
	})
}

func TestASecondNodeWithANeighborsKeyCostsNoPacket(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := startTunnels(t, 0)
		r.wantNoLoss(func() {
			clone := r.cloneOf(2)
			clone.Tunnel = &Tunnel{Device: new(flow.MemoryHost).Device(true)}
			r.start(clone)
			r.awaitWarning(r.nodes[4], "two nodes run with the key of AS2")
		})
		if round := r.status(3).GetTunnel().GetPackets()["forwarded"]; round > 0 {
			t.Errorf("%d packets went round a link that works", round)
		}
	})
}

func TestForIPALinkToANodeWithoutATunnelHasFailed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := startTunnels(t, 2)
		r.wantNoLoss(func() {})
		warned := func() bool {
			return strings.Contains(strings.Join(r.status(4).GetWarnings(), ""), "AS2 has no tunnel")
		}
		if !warned() || r.status(3).GetTunnel().GetPackets()["forwarded"] == 0 || r.status(2).GetTunnel() != nil {
			t.Errorf("AS4 has %v", r.status(4))
		}
		r.nodes[2].Close()
		r.await("the warning to end", func() bool { return !warned() })
	})
}

func TestATunnelWithoutAPrefixMapIsAFault(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, diamond)
		config := r.config(1)
		config.Tunnel = &Tunnel{Device: new(flow.MemoryHost).Device(true)}
		n := r.start(config)
		if n.problems.Has(problemNoPrefixMap) {
			t.Error("the prefix map was given no time to come")
		}
		r.await("the problem", func() bool { return n.problems.Has(problemNoPrefixMap) })
		config.Tunnel = &Tunnel{MTU: 1400}
		if err := n.Reload(config); err == nil || !strings.Contains(err.Error(), "[tunnel], other than its routes") {
			t.Errorf("a reload with another MTU: %v", err)
		}
	})
}

func TestTunnelSections(t *testing.T) {
	for section, want := range map[string]string{
		"[tunnel]": "",
		"[tunnel]\nmtu = 9000\nroutes = ['0.0.0.0/0', '::/0']\nlink_store_mib = 256": "",
		"[tunnel]\n[kernel]":                 "would both route the prefix map",
		"[tunnel]\nmtu = 1279":               "[tunnel]: mtu is 1279, and must be from 1280 to 9000",
		"[tunnel]\nmtu = 9001":               "mtu is 9001",
		"[tunnel]\nnode_store_mib = -1":      "must be from 1 to 65536",
		"[tunnel]\nroutes = ['10.0.0.1/24']": "has host bits set",
	} {
		path := filepath.Join(t.TempDir(), "node.toml")
		if err := os.WriteFile(path, []byte("asn = 1\nkeys = 'k'\nstate_dir = 's'\n"+section), 0o600); err != nil {
			t.Fatal(err)
		}
		config, err := LoadConfig(path)
		if want == "" && (err != nil || config.Tunnel == nil) ||
			want != "" && (err == nil || !strings.Contains(err.Error(), want)) {
			t.Errorf("%q: got %v, want %q", section, err, want)
		}
	}
}
