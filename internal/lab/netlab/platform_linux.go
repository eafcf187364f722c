package netlab

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/http"
	"net/netip"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"connectrpc.com/connect"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/lab"
	"github.com/dtia-routing/dtia/internal/lab/flow"
	"github.com/dtia-routing/dtia/internal/lab/netns"
	"github.com/dtia-routing/dtia/internal/transport/adminnet"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/proto/adminpb/adminpbconnect"
	"github.com/dtia-routing/dtia/region"
)

const (
	nodePort = 4179
	// hubPort begins the name of each interface of the hub.
	hubPort = "node"
)

// Platform is a lab.Platform, and that interface documents most of its methods.
type Platform struct {
	options Options
	dir     string
	// routersDir holds a folder for each BGP daemon.
	routersDir string
	// hub is the namespace of this process, and so of the distributor. It has a link of its own to each node.
	hub *Host

	mu      sync.Mutex
	network *Network
	nodes   map[directory.Presence]*member // those that run
	routers map[region.ASN]*router         // the same
	booted  time.Time

	updates updateCounter
}

// New returns a platform with nothing on it.
func New(options Options) *Platform {
	return &Platform{
		options: options, network: NewNetwork(), nodes: map[directory.Presence]*member{},
		routers: map[region.ASN]*router{},
		updates: updateCounter{captures: map[region.ASN]*os.File{}, byAS: map[region.ASN]int{}},
	}
}

// Open needs a sandbox.
func (p *Platform) Open() (dir string, err error) {
	if p.dir, err = netns.Scratch(); err != nil {
		return "", err
	}
	if err := p.prepareForDaemon(); err != nil {
		return "", err
	}
	ns, err := netns.Own()
	if err != nil {
		return "", err
	}
	if p.hub, err = newHost(ns, 0); err != nil {
		return "", err
	}
	return p.dir, p.resetHub()
}

// resetHub removes the links of an earlier lab in this sandbox, which the kernel does only some time after its end.
func (p *Platform) resetHub() error {
	links, err := p.hub.Netlink.LinkList()
	if err != nil && !errors.Is(err, netlink.ErrDumpInterrupted) {
		return err
	}
	for _, link := range links {
		if _, isVeth := link.(*netlink.Veth); isVeth && strings.HasPrefix(link.Attrs().Name, hubPort) {
			if err := p.hub.Netlink.LinkDel(link); err != nil && !errors.Is(err, unix.ENODEV) {
				return err
			}
		}
	}
	return p.hub.Netlink.AddrReplace(loopback, &netlink.Addr{IPNet: single(hubAddress)})
}

// Listen returns a socket on the hub.
func (p *Platform) Listen() (net.PacketConn, error) { return p.hub.Listen(hubAddress) }

// Extend also tells the running nodes of their new links.
func (p *Platform) Extend(t lab.Topology) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	old := maps.Clone(p.network.hosts)
	if err := p.network.Extend(t); err != nil {
		return err
	}
	for at, h := range p.network.hosts {
		if old[at] == nil && !t.BGP[at.AS] {
			hub, far := plug{p.hub, fmt.Sprint(hubPort, h.Slot), hubAddress}, plug{h, "distributor", h.Router()}
			if _, _, err := p.network.join(hub, far); err != nil {
				return fmt.Errorf("joining %v to the distributor: %w", at, err)
			}
		}
	}
	for _, link := range t.Links {
		if a, b := link[0].AS, link[1].AS; t.BGP[a] || t.BGP[b] {
			err := cmp.Or(p.updates.watch(a, p.network.homes[a]), p.updates.watch(b, p.network.homes[b]))
			if err != nil {
				return fmt.Errorf("counting UPDATEs: %w", err)
			}
		}
	}
	for _, m := range p.nodes {
		if err := m.reload(); err != nil {
			return err
		}
	}
	return nil
}

// Endpoint is an address that only the node's neighbours reach.
func (p *Platform) Endpoint(at directory.Presence) string {
	return netip.AddrPortFrom(p.network.hosts[at].Router(), nodePort).String()
}

// Slot returns that of the AS's namespace at home.
func (p *Platform) Slot(a region.ASN) (lab.Slot, bool) {
	if p.network.homes[a] == nil {
		return 0, false
	}
	return p.network.homes[a].Slot, true
}

// ListenHost returns a socket in the AS's namespace at home.
func (p *Platform) ListenHost(a region.ASN, address netip.Addr) (flow.Conn, error) {
	return p.network.homes[a].Listen(address)
}

// SetLink drops packets in the kernel. A delay is left to the sending node, so it acts on IP only in a tunnel.
func (p *Platform) SetLink(ctx context.Context, from, to directory.Presence, c faultnet.Conditions) error {
	if err := p.network.SetFilter(from, to, c); err != nil || p.nodes[from] == nil {
		return err
	}
	return p.nodes[from].setDelay(ctx, to)
}

// Hosts returns the host of each AS. The caller must not change the map.
func (p *Platform) Hosts() map[region.ASN]*Host { return p.network.Hosts() }

// Processes returns the nodes that run at home, and the processes that speak BGP.
func (p *Platform) Processes() map[region.ASN]*Process {
	processes := map[region.ASN]*Process{}
	for at, m := range p.nodes {
		if m.host == p.network.homes[at.AS] {
			processes[at.AS] = m.process
		}
	}
	for a, r := range p.routers {
		processes[a] = r.processes[len(r.processes)-1]
	}
	return processes
}

func (p *Platform) noteBoot() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.booted = cmp.Or(p.booted, time.Now())
}

// Booted returns when the first process was started.
func (p *Platform) Booted() time.Time { return p.booted }

// Stop kills the processes.
func (p *Platform) Stop() error {
	var killing sync.WaitGroup
	for _, m := range p.nodes {
		killing.Go(m.process.Kill)
	}
	for _, r := range slices.Collect(maps.Values(p.routers)) {
		killing.Go(r.Kill)
	}
	killing.Wait()
	return nil
}

// Close lets go of the namespaces.
func (p *Platform) Close() (err error) {
	p.updates.close()
	if p.hub != nil {
		err = p.hub.close()
	}
	return errors.Join(err, p.network.Close())
}

// ServeHTTP serves what FindHost asks for.
func (p *Platform) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	_, handler := adminpbconnect.NewNetnsServiceHandler(p, adminnet.HandlerOptions())
	handler.ServeHTTP(w, r)
}

// Host describes the namespace of an AS at home.
func (p *Platform) Host(_ context.Context, req *adminpb.HostRequest) (*adminpb.HostResponse, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	a := region.ASN(req.GetAsn())
	h := p.network.homes[a]
	if h == nil {
		return nil, connect.NewError(connect.CodeNotFound, fmt.Errorf("the lab has no namespace for %v", a))
	}
	proc, err := netns.Proc()
	res := &adminpb.HostResponse{
		Ipv4: h.IPv4().String(), Ipv6: h.IPv6().String(), NetNamespace: fmt.Sprintf("%s/fd/%d", proc, h.Fd()),
		PidNamespace: proc + "/ns/pid", UserNamespace: proc + "/ns/user",
	}
	if p.network.bgp[a] {
		res.BgpDaemon, res.BgpDirectory = p.options.Daemon.String(), p.routerDir(a)
	}
	return res, err
}
