package fib

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/dtia-routing/dtia/internal/transport/rtnl"
)

// Rule is a routing rule. A selector that is zero matches everything.
type Rule struct {
	Family   Family
	Priority uint32

	// In is the incoming interface, which for the host's own packets is "lo".
	In       string
	From, To netip.Prefix
	Mark     uint32
	// UDPSource is a source port.
	UDPSource uint16

	// A rule looks in a Table, or jumps to the priority Goto. With neither it is only a place to jump to.
	Table, Goto uint32
	// NoDefault passes over the table's default route.
	NoDefault bool
}

// deletes reports whether a request to delete r matches another rule of its family and priority.
// What r leaves out matches anything.
func (r Rule) deletes(o Rule) bool {
	return o == Rule{
		r.Family, r.Priority, cmp.Or(r.In, o.In), cmp.Or(r.From, o.From), cmp.Or(r.To, o.To), cmp.Or(r.Mark, o.Mark),
		cmp.Or(r.UDPSource, o.UDPSource), cmp.Or(r.Table, o.Table), cmp.Or(r.Goto, o.Goto), r.NoDefault || o.NoDefault,
	}
}

// SetRules replaces the rules. Those of one priority apply in the order given.
func (t *Table) SetRules(rules []Rule) error {
	t.rules = rules
	return t.writeRules()
}

// writeRules makes the new rules before it deletes the old. The kernel puts a new rule last among those
// of its priority, so a rule is kept only if all that come before it are there, and in order.
func (t *Table) writeRules() error {
	refused := t.Flush()
	held, err := t.readRules()
	if err != nil {
		return errors.Join(refused, err)
	}
	type slot struct {
		family   Family
		priority uint32
	}
	wanted, kept := map[slot][]Rule{}, map[slot]int{}
	for _, r := range t.rules {
		at := slot{r.Family, r.Priority}
		wanted[at] = append(wanted[at], r)
	}
	// A deletion takes the first rule that it matches. Where that would be one to keep, all of the slot are made anew.
	renewed := map[slot]bool{}
	var stale []Rule
	for settled := false; !settled; {
		settled, stale = true, nil
		clear(kept)
		for _, r := range held {
			at := slot{r.Family, r.Priority}
			if !renewed[at] && kept[at] < len(wanted[at]) && wanted[at][kept[at]] == r {
				kept[at]++
				continue
			}
			stale = append(stale, r)
			if slices.ContainsFunc(wanted[at][:kept[at]], r.deletes) {
				renewed[at], settled = true, false
			}
		}
	}
	for _, r := range t.rules {
		if at := (slot{r.Family, r.Priority}); kept[at] > 0 {
			kept[at]--
		} else {
			t.send("adding a rule", t.ruleMessage(unix.RTM_NEWRULE, unix.NLM_F_CREATE, r))
		}
	}
	for _, r := range stale {
		t.send("deleting a rule", t.ruleMessage(unix.RTM_DELRULE, 0, r), unix.ENOENT)
	}
	return refused
}

func (t *Table) readRules() ([]Rule, error) {
	rules, err := rtnl.List(t.reader, unix.RTM_GETRULE, make([]byte, unix.SizeofRtMsg), t.parseRule)
	if err != nil {
		return nil, fmt.Errorf("reading the rules: %w", err)
	}
	return rules, nil
}

func (t *Table) ruleMessage(kind, flags uint16, r Rule) rtnl.Message {
	const toBits, fromBits, action = 1, 2, 7 // offsets in the header
	body := rtnl.Attrs{r.Family.wire(), 0, 0, 0, 0, 0, 0, unix.FR_ACT_NOP, 0, 0, 0, 0}.
		Uint32(unix.FRA_PRIORITY, r.Priority).Bytes(unix.FRA_PROTOCOL, []byte{t.protocol})
	if r.In != "" {
		body = body.Text(unix.FRA_IIFNAME, r.In)
	}
	if r.From.IsValid() {
		body[fromBits] = byte(r.From.Bits())
		body = body.Bytes(unix.FRA_SRC, r.From.Addr().AsSlice())
	}
	if r.To.IsValid() {
		body[toBits] = byte(r.To.Bits())
		body = body.Bytes(unix.FRA_DST, r.To.Addr().AsSlice())
	}
	if r.Mark != 0 {
		body = body.Uint32(unix.FRA_FWMARK, r.Mark)
	}
	if r.UDPSource != 0 {
		port := binary.NativeEndian.AppendUint16(nil, r.UDPSource)
		body = body.Bytes(unix.FRA_IP_PROTO, []byte{unix.IPPROTO_UDP})
		body = body.Bytes(unix.FRA_SPORT_RANGE, append(port, port...))
	}
	if r.Table != 0 {
		body[action] = unix.FR_ACT_TO_TBL
		body = body.Uint32(unix.FRA_TABLE, r.Table)
	} else if r.Goto != 0 {
		body[action] = unix.FR_ACT_GOTO
		body = body.Uint32(unix.FRA_GOTO, r.Goto)
	}
	if r.NoDefault {
		body = body.Uint32(unix.FRA_SUPPRESS_PREFIXLEN, 0)
	}
	if kind == unix.RTM_DELRULE && r.Table == 0 && r.Goto == 0 {
		body[action] = unix.FR_ACT_UNSPEC // This also matches an action that Rule cannot express.
	}
	return rtnl.Message{Type: kind, Flags: flags, Body: body}
}

func (t *Table) parseRule(body rtnl.Attrs) (Rule, bool) {
	attrs := body[unix.SizeofRtMsg:]
	f, ok := parseFamily(body[0])
	r := Rule{
		Family: f, Priority: attrs.GetUint32(unix.FRA_PRIORITY),
		In: attrs.GetText(unix.FRA_IIFNAME), Mark: attrs.GetUint32(unix.FRA_FWMARK),
		Table: attrs.GetUint32(unix.FRA_TABLE), Goto: attrs.GetUint32(unix.FRA_GOTO),
		NoDefault: bytes.Equal(attrs.Get(unix.FRA_SUPPRESS_PREFIXLEN), make([]byte, 4)),
	}
	if to, ok := netip.AddrFromSlice(attrs.Get(unix.FRA_DST)); ok {
		r.To = netip.PrefixFrom(to, int(body[1]))
	}
	if from, ok := netip.AddrFromSlice(attrs.Get(unix.FRA_SRC)); ok {
		r.From = netip.PrefixFrom(from, int(body[2]))
	}
	if ports := attrs.Get(unix.FRA_SPORT_RANGE); len(ports) == 4 {
		r.UDPSource = binary.NativeEndian.Uint16(ports)
	}
	return r, ok && bytes.Equal(attrs.Get(unix.FRA_PROTOCOL), []byte{t.protocol})
}
