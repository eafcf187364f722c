package quicnet

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/quic-go/quic-go"

	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/internal/transport/socket"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// answer makes every name resolve to some addresses, or fail, after a delay.
func answer(t *testing.T, delay time.Duration, err error, addresses ...string) {
	usual := lookup
	t.Cleanup(func() { lookup = usual })
	lookup = func(ctx context.Context, _, _ string) (ips []netip.Addr, _ error) {
		if late := Sleep(ctx, delay); late != nil {
			return nil, late
		}
		for _, address := range addresses {
			ips = append(ips, netip.MustParseAddr(address))
		}
		return ips, err
	}
}

// oneRoute is a socket that reaches 127.0.0.1 only, and has no route to IPv6.
type oneRoute struct{ net.PacketConn }

func (c oneRoute) WriteTo(p []byte, to net.Addr) (int, error) {
	switch ip := to.(*net.UDPAddr).IP; {
	case ip.To4() == nil:
		return 0, syscall.ENETUNREACH
	case !ip.IsLoopback():
		return len(p), nil
	}
	return c.PacketConn.WriteTo(p, to)
}

// newDialer returns a dialer, beside a server on 127.0.0.1:1.
func newDialer(t *testing.T) Dialer {
	keys, network := pki.Dir(t.TempDir()), new(faultnet.Memory)
	if err := keys.Init("test"); err != nil {
		t.Fatal(err)
	}
	config := must(keys.Identity(pki.Operator, 0)).TLS(pki.Policy{ALPN: "test"})
	transport := func() *quic.Transport {
		transport := &quic.Transport{Conn: socket.New(oneRoute{must(network.Listen())})}
		t.Cleanup(func() { transport.Close() })
		return transport
	}
	must(transport().Listen(config, Config()))
	return Dialer{Transport: transport(), TLS: config, QUIC: Config(), Patience: 400 * time.Millisecond}
}

func TestEveryAddressIsTriedAfterASlowLookup(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		answer(t, 5*time.Second, nil, "192.0.2.1", "192.0.2.2", "192.0.2.3", "2001:db8::1", "127.0.0.1")
		conn, err := newDialer(t).Dial(t.Context(), "node.test:1")
		if err != nil || conn.RemoteAddr().String() != "127.0.0.1:1" {
			t.Errorf("the dial failed: %v", err)
		}
	})
}

func TestFailedDialNamesItsCause(t *testing.T) {
	for want, c := range map[string]struct {
		delay      time.Duration
		err        error
		addresses  []string
		unanswered bool
	}{
		"no answer": {addresses: []string{"192.0.2.1", "192.0.2.2"}, unanswered: true},
		"no answer, and this host cannot send to [2001:db8::1]:1: network is unreachable": {
			addresses: []string{"192.0.2.1", "2001:db8::1", "192.0.2.2"}, unanswered: true,
		},
		"cannot look up node.test: no such host":                           {err: &net.DNSError{IsNotFound: true}},
		"cannot look up node.test: the name server did not answer in time": {delay: time.Hour},
	} {
		synctest.Test(t, func(t *testing.T) {
			answer(t, c.delay, c.err, c.addresses...)
			_, err := newDialer(t).Dial(t.Context(), "node.test:1")
			if Explain(err) != want || Unanswered(Explained(err)) != c.unanswered ||
				errors.As(err, new(*LookupError)) == c.unanswered {
				t.Errorf("the error is %q, want %q; unanswered: %v", Explain(err), want, Unanswered(err))
			}
		})
	}
}

func TestFamiliesTakeTurns(t *testing.T) {
	answer(t, 0, nil, "2001:db8::1", "2001:db8::2", "::ffff:192.0.2.1", "192.0.2.1", "192.0.2.2")
	var want []netip.AddrPort
	for text := range strings.FieldsSeq("192.0.2.1:9 [2001:db8::1]:9 192.0.2.2:9 [2001:db8::2]:9") {
		want = append(want, netip.MustParseAddrPort(text))
	}
	if got := must(Resolve(t.Context(), "node.test:9")); !slices.Equal(got, want) {
		t.Errorf("resolved to %v", got)
	}
}
