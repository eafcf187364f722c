package netlab

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/internal/transport/rtnl"
)

// SetFilter sets the cut, loss and MTU of one direction of a link, which may be yet to come.
// Packets are dropped as they arrive, so the sender sees no error and carrier stays.
func (n *Network) SetFilter(from, to directory.Presence, c faultnet.Conditions) error {
	n.conditions[direction{from, to}] = c
	sender, h := n.hosts[from], n.hosts[to]
	if h == nil || h.links[from] == 0 {
		return nil
	}
	// A veth passes a batch of segments as one packet, and the filter must judge each by itself.
	segments := math.MaxUint16
	if c.MTU > 0 || c.Loss > 0 {
		segments = 1
	}
	if err := sender.Netlink.LinkSetGSOMaxSegs(port(sender.links[to]), segments); err != nil {
		return err
	}
	err := h.addIngress(h.links[from])
	if err == nil || errors.Is(err, unix.EEXIST) {
		err = h.Do(func() error { return setFilter(h.links[from], dropper(c)) })
	}
	if err != nil {
		return fmt.Errorf("filtering packets from %v to %v, which needs the kernel modules sch_ingress and cls_bpf: %w",
			from, to, err)
	}
	return nil
}

// addIngress gives an interface the qdisc that holds its filter. While Linux adds one, it drops all that the
// interface sends, which would be loss on a live link. So each gets its own before it is up.
func (h *Host) addIngress(index int) error {
	attrs := netlink.QdiscAttrs{LinkIndex: index, Parent: netlink.HANDLE_INGRESS}
	return h.Netlink.QdiscAdd(&netlink.Ingress{QdiscAttrs: attrs})
}

// dropper returns a program that drops what the conditions do not let through.
func dropper(c faultnet.Conditions) []bpf.Instruction {
	const ethernetHeader = 14
	pass, drop := bpf.RetConstant{Val: uint32(netlink.TC_ACT_OK)}, bpf.RetConstant{Val: uint32(netlink.TC_ACT_SHOT)}
	if c.Cut {
		return []bpf.Instruction{drop}
	}
	var program []bpf.Instruction
	if c.MTU > 0 {
		program = append(program, bpf.LoadExtension{Num: bpf.ExtLen},
			bpf.JumpIf{Cond: bpf.JumpGreaterThan, Val: uint32(c.MTU + ethernetHeader), SkipFalse: 1}, drop)
	}
	if c.Loss > 0 {
		program = append(program, bpf.LoadExtension{Num: bpf.ExtRand},
			bpf.JumpIf{Cond: bpf.JumpGreaterThan, Val: uint32(c.Loss * math.MaxUint32), SkipTrue: 1}, drop)
	}
	return append(program, pass)
}

// setFilter replaces the program on an interface's ingress. It is classic BPF, which needs no real root.
func setFilter(index int, program []bpf.Instruction) error {
	raw, err := bpf.Assemble(program)
	if err != nil {
		return err
	}
	code, err := binary.Append(nil, binary.NativeEndian, raw)
	if err != nil {
		return err
	}
	conn, err := rtnl.Open(0)
	if err != nil {
		return err
	}
	defer conn.Close()
	header := nl.TcMsg{
		Ifindex: int32(index), Handle: 1, Parent: netlink.MakeHandle(0xffff, 0),
		Info: netlink.MakeHandle(1, nl.Swap16(unix.ETH_P_ALL)),
	}
	options := rtnl.Attrs{}.Uint16(nl.TCA_BPF_OPS_LEN, uint16(len(raw))).Bytes(nl.TCA_BPF_OPS, code).
		Uint32(nl.TCA_BPF_FLAGS, nl.TCA_BPF_FLAG_ACT_DIRECT)
	return conn.Do(rtnl.Message{
		Type: unix.RTM_NEWTFILTER, Flags: unix.NLM_F_CREATE | unix.NLM_F_REPLACE,
		Body: rtnl.Attrs(header.Serialize()).Text(nl.TCA_KIND, "bpf").Nested(nl.TCA_OPTIONS, options),
	})
}
