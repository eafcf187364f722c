package netlab

import (
	"errors"
	"os"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

// AllInterfaces is an index for Capture.
const AllInterfaces = 0

// Capture returns the IPv4 packets of a protocol that get through to a host on an interface, one for each Read.
// Unless port is 0, they have that port at either end.
func (h *Host) Capture(index int, protocol uint8, port uint16) (file *os.File, err error) {
	const protocolOffset = 9
	keep, drop := bpf.RetConstant{Val: 1 << 16}, bpf.RetConstant{}
	program := []bpf.Instruction{
		bpf.LoadAbsolute{Off: protocolOffset, Size: 1},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: uint32(protocol), SkipTrue: 1}, drop,
	}
	if port != 0 {
		program = append(program, bpf.LoadMemShift{},
			bpf.LoadIndirect{Off: 0, Size: 2}, bpf.JumpIf{Cond: bpf.JumpEqual, Val: uint32(port), SkipTrue: 3},
			bpf.LoadIndirect{Off: 2, Size: 2}, bpf.JumpIf{Cond: bpf.JumpEqual, Val: uint32(port), SkipTrue: 1}, drop)
	}
	raw, err := bpf.Assemble(append(program, keep))
	if err != nil {
		return nil, err
	}
	var filter []unix.SockFilter
	for _, r := range raw {
		filter = append(filter, unix.SockFilter{Code: r.Op, Jt: r.Jt, Jf: r.Jf, K: r.K})
	}
	err = h.Do(func() error {
		fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
		if err != nil {
			return err
		}
		file = os.NewFile(uintptr(fd), "capture")
		// Only real root may go past the machine's limit.
		const buffer = 4 << 20
		errBuffer := unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, buffer)
		_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, buffer)
		return errors.Join(errBuffer,
			unix.SetsockoptSockFprog(fd, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, &unix.SockFprog{
				Len: uint16(len(filter)), Filter: &filter[0],
			}),
			unix.Bind(fd, &unix.SockaddrLinklayer{Protocol: nl.Swap16(unix.ETH_P_IP), Ifindex: index}))
	})
	if err != nil && file != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, err
}

// Transport returns what follows the header of a captured packet.
func Transport(packet []byte) []byte { return packet[min(len(packet), 4*int(packet[0]&15)):] }
