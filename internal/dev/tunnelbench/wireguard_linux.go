package main

import (
	"context"
	"crypto/ecdh"
	"crypto/rand"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"strings"
	"time"

	"github.com/vishvananda/netlink"
	"golang.zx2c4.com/wireguard/conn"
	"golang.zx2c4.com/wireguard/device"
	"golang.zx2c4.com/wireguard/tun"

	"github.com/dtia-routing/dtia/internal/lab/netlab"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/region"
)

// serveWireGuard is what the program wireguard-go does, with its settings from a reader and not from a socket.
func serveWireGuard(ctx context.Context, name string, settings io.Reader) error {
	t, err := tun.CreateTUN(name, device.DefaultMTU)
	if err != nil {
		return err
	}
	d := device.NewDevice(t, conn.NewDefaultBind(), device.NewLogger(device.LogLevelError, name+": "))
	defer d.Close()
	if err := d.IpcSetOperation(settings); err != nil {
		return err
	}
	<-ctx.Done()
	return nil
}

func wireGuardAddress(a region.ASN) netip.Addr { return netip.AddrFrom4([4]byte{192, 168, byte(a), 1}) }

func hostRoute(a region.ASN) *net.IPNet { return netlink.NewIPNet(wireGuardAddress(a).AsSlice()) }

// startWireGuard puts a tunnel on each link of the chain, and has the kernel route between them.
func startWireGuard(ctx context.Context, hosts map[region.ASN]*netlab.Host) error {
	keys := map[region.ASN]*ecdh.PrivateKey{}
	for a, host := range hosts {
		key, err := ecdh.X25519().GenerateKey(rand.Reader)
		if err != nil {
			return err
		}
		keys[a] = key
		lo, err := host.Netlink.LinkByName("lo")
		if err != nil {
			return err
		}
		if err := host.Netlink.AddrAdd(lo, &netlink.Addr{IPNet: hostRoute(a)}); err != nil {
			return err
		}
		if err := host.Sysctl("net.ipv4.ip_forward=1"); err != nil {
			return err
		}
	}
	const firstPort = 51820
	for a, host := range hosts {
		for peer := range host.Ports {
			name, cmd := fmt.Sprintf("wg%d", peer), exec.CommandContext(ctx, "/proc/self/exe")
			cmd.Args, cmd.Stderr = append(cmd.Args, "-wireguard", name), os.Stderr
			cmd.Stdin = strings.NewReader(fmt.Sprintf(
				"private_key=%x\nlisten_port=%d\npublic_key=%x\nendpoint=%v:%d\nallowed_ip=0.0.0.0/0\n",
				keys[a].Bytes(), firstPort+peer, keys[peer].PublicKey().Bytes(), hosts[peer].Router(), firstPort+a))
			process, err := host.Run(cmd)
			if err != nil {
				return err
			}
			if err := routeBeyond(ctx, host, process, name, a, peer); err != nil {
				return err
			}
		}
	}
	return nil
}

// routeBeyond waits for a tunnel's device, and leads to it all ASes on the neighbour's side.
func routeBeyond(ctx context.Context, host *netlab.Host, p *netlab.Process, name string, a, peer region.ASN) error {
	link, err := host.Netlink.LinkByName(name)
	for ; err != nil; link, err = host.Netlink.LinkByName(name) {
		if p.Err() != nil || quicnet.Sleep(ctx, 10*time.Millisecond) != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	err = host.Netlink.LinkSetUp(link)
	for to := peer; err == nil && to >= first && to <= last; to += peer - a {
		err = host.Netlink.RouteAdd(&netlink.Route{
			LinkIndex: link.Attrs().Index, Dst: hostRoute(to), Src: wireGuardAddress(a).AsSlice(),
		})
	}
	return err
}
