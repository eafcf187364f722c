package overlay

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"runtime"
	"syscall"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

const (
	vxlanPort = 4789
	// tunnelMTU leaves room for VXLAN's headers in Docker's 1,500 bytes.
	tunnelMTU = 1450
)

// Start makes a container's addresses and tunnels. Then it becomes this program
// again with other arguments, as a user who keeps only CAP_NET_ADMIN and CAP_NET_RAW.
func Start(self End, neighbors []End, user string, args []string) error {
	var uid, gid int
	if _, err := fmt.Sscanf(user, "%d:%d", &uid, &gid); err != nil || min(uid, gid) < 0 {
		return fmt.Errorf("the user is %.40q, and must be two numbers such as 1000:1000", user)
	}
	// It deletes the default route, which no host could spare.
	if os.Getpid() != 1 || !hasAddress(self.Address) {
		return fmt.Errorf("this is not the start of the container at %v", self.Address)
	}
	if err := addHost(self); err != nil {
		return fmt.Errorf("giving %v its addresses: %w", self.AS, err)
	}
	for _, far := range neighbors {
		if err := addTunnel(self, far); err != nil {
			return fmt.Errorf("making the tunnel to %v, for which the host's kernel needs VXLAN and IPv6: %w",
				far.AS, err)
		}
	}
	// Capabilities belong to a thread, and so the same one must call exec.
	runtime.LockOSThread()
	if err := becomeUser(uid, gid); err != nil {
		return fmt.Errorf("becoming user %d: %w", uid, err)
	}
	program, err := os.Executable()
	if err != nil {
		return err
	}
	return unix.Exec(program, append([]string{program}, args...), os.Environ())
}

func hasAddress(a netip.Addr) bool {
	addresses, _ := netlink.AddrList(nil, netlink.FAMILY_V4)
	for _, have := range addresses {
		if have.IP.Equal(a.AsSlice()) {
			return true
		}
	}
	return false
}

func single(a netip.Addr) *net.IPNet {
	return &net.IPNet{IP: a.AsSlice(), Mask: net.CIDRMask(a.BitLen(), a.BitLen())}
}

func addHost(self End) error {
	lo, err := netlink.LinkByName("lo")
	if err != nil {
		return err
	}
	for _, a := range self.Hosts() {
		err = errors.Join(err, netlink.AddrReplace(lo, &netlink.Addr{IPNet: single(a)}))
	}
	// Traffic for which the node has no route must not leave by the Docker network.
	everything := &net.IPNet{IP: net.IPv4zero, Mask: net.CIDRMask(0, 32)}
	if errRoute := netlink.RouteDel(&netlink.Route{Dst: everything}); !errors.Is(errRoute, unix.ESRCH) {
		err = errors.Join(err, errRoute)
	}
	return err
}

func (e End) mac() net.HardwareAddr {
	return net.HardwareAddr{2, 0, 0, 0, byte(e.Slot >> 8), byte(e.Slot)}
}

func addTunnel(self, far End) error {
	tunnel := &netlink.Vxlan{
		LinkAttrs: netlink.LinkAttrs{Name: far.Interface(), HardwareAddr: self.mac(), MTU: tunnelMTU, TxQLen: -1},
		VxlanId:   min(self.Slot, far.Slot)*Slots + max(self.Slot, far.Slot),
		SrcAddr:   self.Address.AsSlice(), Group: far.Address.AsSlice(), Port: vxlanPort,
	}
	if err := netlink.LinkAdd(tunnel); err != nil {
		return err
	}
	near, gateways := self.Gateways(), far.Gateways()
	err := errors.Join(
		netlink.LinkSetUp(tunnel),
		// At link scope the address is never the source of a packet to another AS.
		netlink.AddrAdd(tunnel, &netlink.Addr{
			IPNet: single(near[0]), Peer: single(gateways[0]), Scope: unix.RT_SCOPE_LINK, Broadcast: net.IPv4zero,
		}),
		netlink.AddrAdd(tunnel, &netlink.Addr{
			IPNet: &net.IPNet{IP: near[1].AsSlice(), Mask: net.CIDRMask(64, 128)}, Flags: unix.IFA_F_NODAD,
		}))
	// All containers share the kernel's one limit on learned neighbours.
	for _, a := range gateways {
		err = errors.Join(err, netlink.NeighSet(&netlink.Neigh{
			LinkIndex: tunnel.Index, State: netlink.NUD_PERMANENT, IP: a.AsSlice(), HardwareAddr: far.mac(),
		}))
	}
	return err
}

// becomeUser keeps CAP_NET_RAW only if the container has it. The node probes its gateways with that.
func becomeUser(uid, gid int) error {
	header := unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}
	var sets [2]unix.CapUserData
	err := unix.Capget(&header, &sets[0])
	kept := 1<<unix.CAP_NET_ADMIN | sets[0].Permitted&(1<<unix.CAP_NET_RAW)
	sets = [2]unix.CapUserData{{Effective: kept, Permitted: kept, Inheritable: kept}}
	err = errors.Join(err,
		unix.Prctl(unix.PR_SET_KEEPCAPS, 1, 0, 0, 0),
		syscall.Setgroups(nil), syscall.Setgid(gid), syscall.Setuid(uid),
		unix.Capset(&header, &sets[0]))
	for _, capability := range []uintptr{unix.CAP_NET_ADMIN, unix.CAP_NET_RAW} {
		if kept&(1<<capability) != 0 {
			err = errors.Join(err, unix.Prctl(unix.PR_CAP_AMBIENT, unix.PR_CAP_AMBIENT_RAISE, capability, 0, 0))
		}
	}
	return err
}
