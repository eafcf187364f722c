package main

import (
	"context"
	"errors"
	"os"
	"time"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/dtia-routing/dtia/internal/lab/flow"
	"github.com/dtia-routing/dtia/internal/lab/netlab"
	"github.com/dtia-routing/dtia/region"
)

// patience bounds every wait for a daemon.
const patience = time.Minute

// capture returns the IPv4 packets of a protocol that get through to a host, on one interface or with 0 on all.
func capture(h *netlab.Host, index int, protocol uint32) (file *os.File, err error) {
	const protocolOffset = 9
	filter := []unix.SockFilter{
		{Code: unix.BPF_LD | unix.BPF_B | unix.BPF_ABS, K: protocolOffset},
		{Code: unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, K: protocol, Jf: 1},
		{Code: unix.BPF_RET | unix.BPF_K, K: 1 << 16},
		{Code: unix.BPF_RET | unix.BPF_K},
	}
	err = h.Do(func() error {
		fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
		if err != nil {
			return err
		}
		file = os.NewFile(uintptr(fd), "capture")
		return errors.Join(
			unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, 4<<20),
			unix.SetsockoptSockFprog(fd, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, &unix.SockFprog{
				Len: uint16(len(filter)), Filter: &filter[0],
			}),
			unix.Bind(fd, &unix.SockaddrLinklayer{Protocol: nl.Swap16(unix.ETH_P_IP), Ifindex: index}))
	})
	return file, err
}

var errNoCrossing = errors.New("no ping has crossed the link both ways")

// awaitCrossing calls first, and returns as soon as pings have crossed a link both ways.
func awaitCrossing(
	ctx context.Context, hosts map[region.ASN]*netlab.Host, link region.Link, limit time.Duration, first func() error,
) error {
	crossed := make(chan struct{}, 2)
	for at, far := range map[region.ASN]region.ASN{link.A: link.B, link.B: link.A} {
		end, err := capture(hosts[at], hosts[at].Ports[far], unix.IPPROTO_UDP)
		if err != nil {
			return err
		}
		// Closing a packet socket takes milliseconds, which must not be counted.
		defer func() { go end.Close() }()
		go func() {
			const udpHeader = 8
			packet := make([]byte, 128)
			for _, err := end.Read(packet); err == nil; _, err = end.Read(packet) {
				if _, isPing := flow.Parse(packet[4*(packet[0]&15)+udpHeader:]); isPing {
					crossed <- struct{}{}
					return
				}
			}
		}()
	}
	if err := first(); err != nil {
		return err
	}
	for range cap(crossed) {
		select {
		case <-crossed:
		case <-time.After(limit):
			return errNoCrossing
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}
