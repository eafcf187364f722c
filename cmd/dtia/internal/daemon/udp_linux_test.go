package daemon

import (
	"errors"
	"net"
	"net/netip"
	"os"
	"testing"
	"time"

	"github.com/quic-go/quic-go"
	"golang.org/x/net/ipv4"
	"golang.org/x/sys/unix"
)

// Without this, quic-go would pass over the quiet methods.
var _ quic.OOBCapablePacketConn = (*conn)(nil)

func listen(t *testing.T, address string) *conn {
	c, err := ListenUDP(address)
	if errors.Is(err, unix.EADDRNOTAVAIL) || errors.Is(err, unix.EAFNOSUPPORT) {
		t.Skip(err)
	} else if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { c.Close() })
	if err := c.SetDeadline(time.Now().Add(time.Minute)); err != nil {
		t.Fatal(err)
	}
	return c.(*conn)
}

func (c *conn) at(ip string) *net.UDPAddr {
	return net.UDPAddrFromAddrPort(
		netip.AddrPortFrom(netip.MustParseAddr(ip), uint16(c.LocalAddr().(*net.UDPAddr).Port)))
}

func newBatch() []ipv4.Message {
	return []ipv4.Message{{Buffers: [][]byte{make([]byte, 64)}, OOB: make([]byte, 128)}}
}

// The other end is the standard library's socket.
func TestExchange(t *testing.T) {
	for _, test := range []struct{ listen, ip string }{
		{"127.0.0.1:0", "127.0.0.1"}, {"[::1]:0", "::1"}, {":0", "127.0.0.1"}, {":0", "::1"},
	} {
		t.Run(test.listen+" "+test.ip, func(t *testing.T) {
			other, c := listen(t, net.JoinHostPort(test.ip, "0")), listen(t, test.listen)
			if _, err := other.WriteTo([]byte("ping"), c.at(test.ip)); err != nil {
				t.Fatal(err)
			}
			batch := newBatch()
			n, err := c.ReadBatch(batch, 0)
			m := batch[0]
			if n != 1 || err != nil || string(m.Buffers[0][:m.N]) != "ping" ||
				m.Addr.String() != other.LocalAddr().String() {
				t.Fatalf("read %d: %+v, %v", n, m, err)
			}
			if n, _, err := c.WriteMsgUDP([]byte("reply"), nil, batch[0].Addr.(*net.UDPAddr)); n != 5 || err != nil {
				t.Fatalf("wrote %d bytes: %v", n, err)
			}
			reply := make([]byte, 64)
			if n, from, err := other.ReadFrom(reply); err != nil || string(reply[:n]) != "reply" ||
				from.String() != c.at(test.ip).String() {
				t.Fatalf("%q came from %v: %v", reply[:n], from, err)
			}
		})
	}
}

// A host with several addresses answers from the right one by these.
func TestControlMessagesPass(t *testing.T) {
	from, to := listen(t, "127.0.0.1:0"), listen(t, "127.0.0.1:0")
	if err := ipv4.NewPacketConn(to.UDPConn).SetControlMessage(ipv4.FlagDst, true); err != nil {
		t.Fatal(err)
	}
	source := &ipv4.ControlMessage{Src: net.IPv4(127, 0, 0, 2)}
	if _, _, err := from.WriteMsgUDP([]byte("x"), source.Marshal(), to.at("127.0.0.1")); err != nil {
		t.Fatal(err)
	}
	var got ipv4.ControlMessage
	batch := newBatch()
	_, err := to.ReadBatch(batch, 0)
	if err = errors.Join(err, got.Parse(batch[0].OOB[:batch[0].NN])); err != nil {
		t.Fatal(err)
	}
	if got.Dst.String() != "127.0.0.1" || batch[0].Addr.String() != from.at("127.0.0.2").String() {
		t.Errorf("a packet from %v to %v", batch[0].Addr, got.Dst)
	}
}

func TestErrors(t *testing.T) {
	c := listen(t, "127.0.0.1:0")
	if _, _, err := c.WriteMsgUDP(make([]byte, 1<<16), nil, c.at("127.0.0.1")); !errors.Is(err, unix.EMSGSIZE) {
		t.Errorf("too large a packet: %v", err)
	}
	if _, _, err := c.WriteMsgUDP([]byte("x"), nil, c.at("::1")); err == nil {
		t.Error("an IPv4 socket sent to an IPv6 address")
	}
	err := c.SetReadDeadline(time.Now().Add(time.Millisecond))
	if _, errRead := c.ReadBatch(newBatch(), 0); err != nil || !errors.Is(errRead, os.ErrDeadlineExceeded) {
		t.Errorf("past the deadline: %v, %v", err, errRead)
	}
	c.Close()
	if _, err := c.ReadBatch(newBatch(), 0); !errors.Is(err, net.ErrClosed) {
		t.Errorf("after Close: %v", err)
	}
}
