package bgp

import (
	"errors"
	"net"
	"net/netip"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/dtia-routing/dtia/internal/transport/rtnl"
)

// linuxHost is the network namespace of the process.
type linuxHost struct{ mark uint32 }

// NewHost returns the real Host. Its sockets get a firewall mark, unless that is 0.
func NewHost(mark uint32) Host { return linuxHost{mark} }

func (linuxHost) Interfaces() ([]Interface, error) {
	links, err := netlink.LinkList()
	if err != nil {
		return nil, err
	}
	addresses, err := netlink.AddrList(nil, netlink.FAMILY_ALL)
	if err != nil {
		return nil, err
	}
	byIndex := map[int][]Address{}
	for _, a := range addresses {
		subnet := a.IPNet
		if a.Peer != nil {
			subnet = a.Peer
		}
		bits, _ := subnet.Mask.Size()
		byIndex[a.LinkIndex] = append(byIndex[a.LinkIndex],
			Address{addrOf(a.IP), netip.PrefixFrom(addrOf(subnet.IP), bits).Masked()})
	}
	var interfaces []Interface
	for _, link := range links {
		const working = unix.IFF_UP | unix.IFF_LOWER_UP
		if a := link.Attrs(); a.RawFlags&unix.IFF_LOOPBACK == 0 {
			interfaces = append(interfaces, Interface{a.Name, a.RawFlags&working == working, byIndex[a.Index]})
		}
	}
	return interfaces, nil
}

func addrOf(ip net.IP) netip.Addr {
	a, _ := netip.AddrFromSlice(ip)
	return a.Unmap()
}

func (linuxHost) Watch(changed func()) (func(), error) {
	news, err := rtnl.Open(unix.RTMGRP_LINK | unix.RTMGRP_IPV4_IFADDR | unix.RTMGRP_IPV6_IFADDR)
	if err != nil {
		return nil, errors.Join(errors.New("cannot follow the interfaces"), err)
	}
	done := make(chan struct{})
	go func() {
		defer close(done)
		for news.Listen(func(rtnl.Message) {}) == nil {
			changed()
		}
	}()
	return func() {
		_ = news.Close()
		<-done
	}, nil
}
