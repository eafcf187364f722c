package device

import (
	"encoding/binary"
	"errors"
	"fmt"
	"sync/atomic"

	"golang.org/x/sys/unix"
	"golang.zx2c4.com/wireguard/tun"

	"github.com/dtia-routing/dtia/internal/transport/hostcheck"
	"github.com/dtia-routing/dtia/internal/transport/rtnl"
	"github.com/dtia-routing/dtia/node/internal/fib"
)

const clonePath = "/dev/net/tun"

// From linux/ip.h and linux/if_link.h, where package unix lacks them.
const (
	devconfReversePath, devconfAcceptLocal = 8, 23
	noAutomaticAddress                     = 1
)

// link is one TUN device, as the kernel has it.
type link struct {
	Queue
	name string
	// index is 0 while there is no device.
	index atomic.Uint32
}

// ensure makes the device if it is not there, and puts its settings right. It reports whether it did either.
func (l *link) ensure(conn *rtnl.Conn, now fib.Interface, mtu int) (changed bool, err error) {
	if now.Index == 0 || now.Index != l.index.Load() || l.current.Load().broken.Load() {
		l.remove()
		if now, err = l.create(conn); err != nil {
			return true, err
		}
	}
	filter, _ := hostcheck.Sysctl("ipv4/conf", l.name, "rp_filter")
	local, _ := hostcheck.Sysctl("ipv4/conf", l.name, "accept_local")
	if now.Up && int(now.MTU) == mtu && filter == 0 && local == 0 {
		return false, nil
	}
	// The node chooses which packets it writes. None of them may pass for the host's own.
	sysctls := rtnl.Attrs{}.Uint32(devconfReversePath, 0).Uint32(devconfAcceptLocal, 0)
	ipv4 := rtnl.Attrs{}.Nested(unix.IFLA_INET_CONF, sysctls)
	request := l.header(unix.IFF_UP).Uint32(unix.IFLA_MTU, uint32(mtu)).
		Nested(unix.IFLA_AF_SPEC, rtnl.Attrs{}.Nested(unix.AF_INET, ipv4))
	if err := conn.Do(rtnl.Message{Type: unix.RTM_SETLINK, Body: request}); err != nil {
		return true, fmt.Errorf("setting up the device %s: %w", l.name, err)
	}
	return true, nil
}

// header starts a request that sets some flags of the device.
func (l *link) header(flags uint32) rtnl.Attrs {
	header := binary.NativeEndian.AppendUint32(make([]byte, 4), l.index.Load())
	return binary.NativeEndian.AppendUint32(binary.NativeEndian.AppendUint32(header, flags), flags)
}

func (l *link) create(conn *rtnl.Conn) (fib.Interface, error) {
	device, err := openTUN(clonePath, l.name)
	if err != nil {
		return fib.Interface{}, err
	}
	interfaces, err := fib.Interfaces(conn)
	if err != nil {
		return fib.Interface{}, errors.Join(err, device.Close())
	}
	l.index.Store(interfaces[l.name].Index)
	l.attach(device, false)
	// With no link-local address the host sends no router solicitations. This fails on a host without IPv6.
	ipv6 := rtnl.Attrs{}.Bytes(unix.IFLA_INET6_ADDR_GEN_MODE, []byte{noAutomaticAddress})
	_ = conn.Do(rtnl.Message{
		Type: unix.RTM_SETLINK, Body: l.header(0).Nested(unix.IFLA_AF_SPEC, rtnl.Attrs{}.Nested(unix.AF_INET6, ipv6)),
	})
	return interfaces[l.name], nil
}

func (l *link) remove() {
	if l.current.Load().tun != nil {
		l.attach(nil, false)
	}
	l.index.Store(0)
}

// openTUN makes a device with offloads, which lasts as long as its file. It never takes over one that exists.
func openTUN(path, name string) (tun.Device, error) {
	fd, err := unix.Open(path, unix.O_RDWR|unix.O_CLOEXEC, 0)
	if errors.Is(err, unix.ENOENT) || errors.Is(err, unix.ENODEV) {
		return nil, fmt.Errorf("a tunnel needs %s, which is missing; run 'modprobe tun', "+
			"or start the container with '--device %[1]s'", path)
	} else if err != nil {
		return nil, fmt.Errorf("a tunnel needs to read and write %s: %w; run the node as root, or allow it that "+
			"device (DeviceAllow under systemd, --device under Docker)", path, err)
	}
	request, err := unix.NewIfreq(name)
	if err == nil {
		request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI | unix.IFF_VNET_HDR | unix.IFF_TUN_EXCL)
		err = unix.IoctlIfreq(fd, unix.TUNSETIFF, request)
	}
	if err != nil {
		_ = unix.Close(fd)
	}
	switch {
	case errors.Is(err, unix.EPERM):
		return nil, errors.New("a tunnel needs the capability CAP_NET_ADMIN; run the node as root, or grant it " +
			"(AmbientCapabilities under systemd, --cap-add NET_ADMIN under Docker)")
	case errors.Is(err, unix.EBUSY):
		return nil, fmt.Errorf("there is already an interface %s; delete it, or give the device another name", name)
	case err != nil:
		return nil, fmt.Errorf("making the device %s: %w", name, err)
	}
	device, _, err := tun.CreateUnmonitoredTUNFromFD(fd)
	if err != nil {
		return nil, fmt.Errorf("turning on the offloads of %s: %w", name, err)
	}
	return device, nil
}
