package session

import (
	"bytes"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/internal/transport/socket"
	"github.com/dtia-routing/dtia/node/internal/channel"
	"github.com/dtia-routing/dtia/proto/probepb"
	"github.com/dtia-routing/dtia/proto/sessionpb"
)

func TestNegotiation(t *testing.T) {
	for name, c := range map[string]struct {
		change      func(*Config)
		channel, ip bool
	}{
		"two tunnels": {func(*Config) {}, true, true},
		"one tunnel":  {func(c *Config) { c.Tunnel = false }, true, false},
		"one channel": {func(c *Config) { c.Socket = nil }, false, false},
	} {
		for changed := range 2 {
			synctest.Test(t, func(t *testing.T) {
				a, b := inMemory(t)
				ends := []*end{a, b}
				c.change(&ends[changed].config)
				connect(t, a, b)
				for _, e := range ends {
					if e.Info().Channel != c.channel || e.CarriesIP() != c.ip || e.MaxPayload() < 1100 {
						t.Errorf("%s: %+v, carries IP %v, up to %d", name, e.Info(), e.CarriesIP(), e.MaxPayload())
					}
					e.SendProbe(&probepb.Probe{Id: 1})
					e.SendTraffic([][]byte{{1}})
				}
				time.Sleep(20 * interval)
				requireUp(t, a, b)
				for _, e := range ends {
					e.with(func() {
						if e.probes != 1 || len(e.payloads) == 1 != c.ip {
							t.Errorf("%s: %d probes and %d payloads came", name, e.probes, len(e.payloads))
						}
					})
				}
			})
		}
	}
}

func TestIdleSessionSendsOnlyHellos(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := inMemory(t)
		a.config.Tunnel, a.config.Interval = false, 10*time.Second
		connect(t, a, b)
		time.Sleep(time.Minute)
		quic, hellos := a.sent.quic.Load()+b.sent.quic.Load(), a.sent.channel.Load()
		time.Sleep(3 * time.Hour)
		requireUp(t, a, b)
		quic, hellos = a.sent.quic.Load()+b.sent.quic.Load()-quic, a.sent.channel.Load()-hellos
		if quic != 0 || hellos < 1080 || hellos > 1440 {
			t.Errorf("%d QUIC packets and %d datagrams in 1,080 intervals", quic, hellos)
		}
	})
}

func TestTrafficArrivesWholeAndInOrder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := inMemory(t)
		impair(a, b, faultnet.Conditions{Delay: 5 * time.Millisecond})
		connect(t, a, b)
		var want [][]byte
		for i := range 1000 {
			want = append(want, bytes.Repeat([]byte{byte(i)}, i))
		}
		a.SendTraffic(want)
		time.Sleep(interval)
		b.with(func() {
			if !slices.EqualFunc(b.payloads, want, bytes.Equal) {
				t.Errorf("%d payloads came, or they differ", len(b.payloads))
			}
		})
	})
}

func TestHellosPassTrafficThatIsNotRead(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := inMemory(t)
		release, taken := make(chan struct{}), atomic.Uint64{}
		b.config.Traffic = func(_ *Session, payloads [][]byte) {
			<-release
			taken.Add(uint64(len(payloads)))
		}
		connect(t, a, b)
		for range 20 {
			a.SendTraffic(slices.Repeat([][]byte{make([]byte, 1000)}, 500))
			time.Sleep(interval)
		}
		requireUp(t, a, b)
		close(release)
		synctest.Wait()
		if full := b.socket.Drops()[socket.QueueFull]; full == 0 || taken.Load() < 4000 || full+taken.Load() != 10_000 {
			t.Errorf("of 10,000 payloads %d were kept and %d dropped", taken.Load(), full)
		}
	})
}

func TestPayloadFollowsThePathMTU(t *testing.T) {
	const delay = 5 * time.Millisecond
	synctest.Test(t, func(t *testing.T) {
		a, b := inMemory(t)
		expect := func(mtu int, within time.Duration, busy bool) {
			t.Helper()
			impair(a, b, faultnet.Conditions{MTU: mtu, Delay: delay})
			want := mtu - 28 - channel.Overhead
			for start := time.Now(); a.MaxPayload() != want; time.Sleep(time.Millisecond) {
				if time.Since(start) > within {
					t.Fatalf("after %v at an MTU of %d the payload is %d, want %d", within, mtu, a.MaxPayload(), want)
				}
				if busy {
					a.SendTraffic([][]byte{make([]byte, a.MaxPayload())})
				}
			}
			requireUp(t, a, b)
		}
		impair(a, b, faultnet.Conditions{MTU: 9000, Delay: delay})
		connect(t, a, b)
		expect(9000, 2*delay, false)
		expect(1500, 5*interval, true)
		expect(1357, 13*interval, false)
		expect(1280, 5*interval, true)
		expect(9216, 66*interval, false)
	})
}

func TestRoundTripTimeComesFromHellos(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := inMemory(t)
		connect(t, a, b)
		impair(a, b, faultnet.Conditions{Delay: 10 * time.Millisecond})
		time.Sleep(50 * interval)
		if rtt := a.Info().RTT; rtt < 19*time.Millisecond || rtt > 21*time.Millisecond {
			t.Errorf("a round trip of %v, want 20ms", rtt)
		}
	})
}

func TestRestartIsFoundBeforeTheDetectionTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := inMemory(t)
		b.config.Multiplier = MaxMultiplier
		connect(t, a, b)
		time.Sleep(10 * interval)
		b.faults.Silence(true)
		b.transport.Close()
		<-b.ended
		b.faults.Silence(false)
		b.boot(t)
		b.listen()
		start := time.Now()
		if why := <-a.ended; !why.Remote || time.Since(start) > 3*interval {
			t.Errorf("after %v: %+v", time.Since(start), why)
		}
	})
}

// onlyQUIC is a firewall that drops the link channel.
type onlyQUIC struct{ net.PacketConn }

func (c onlyQUIC) WriteTo(p []byte, to net.Addr) (int, error) {
	if p[0]&0xc0 == 0 {
		return len(p), nil
	}
	return c.PacketConn.WriteTo(p, to)
}

func TestBlockedChannelIsNamed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := inMemory(t)
		a.sent.PacketConn, b.sent.PacketConn = onlyQUIC{a.sent.PacketConn}, onlyQUIC{b.sent.PacketConn}
		impair(a, b, faultnet.Conditions{Delay: time.Millisecond})
		connect(t, a, b)
		if why := <-a.ended; !strings.Contains(why.Reason, "on the link channel") {
			t.Errorf("the session ended with %+v", why)
		}
	})
}

// nat shows a socket one other port in place of a peer's own, once it has rebound.
type nat struct {
	net.PacketConn
	inside, outside net.Addr
	rebound         atomic.Bool
}

func (n *nat) ReadFrom(p []byte) (int, net.Addr, error) {
	size, from, err := n.PacketConn.ReadFrom(p)
	if n.rebound.Load() {
		from = n.outside
	}
	return size, from, err
}

func (n *nat) WriteTo(p []byte, to net.Addr) (int, error) {
	if n.rebound.Load() != (to.String() == n.outside.String()) {
		return len(p), nil
	}
	return n.PacketConn.WriteTo(p, n.inside)
}

func TestSessionOutlivesANATsNewPort(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := inMemory(t)
		outside := &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: 999}
		box := &nat{PacketConn: b.sent.PacketConn, inside: a.socket.LocalAddr(), outside: outside}
		b.sent.PacketConn = box
		connect(t, a, b)
		time.Sleep(10 * interval)
		box.rebound.Store(true)
		time.Sleep(10 * interval)
		b.Send(Encode(&flood.Frame{Whole: true}))
		time.Sleep(50 * interval)
		requireUp(t, a, b)
		a.with(func() {
			if a.frames != 1 || b.Remote().Port() != 999 {
				t.Errorf("%d frames came, and QUIC sends to %v", a.frames, b.Remote())
			}
		})
	})
}

func TestProbesAreLimited(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := inMemory(t)
		connect(t, a, b)
		for range maxProbesPerSecond + 100 {
			a.SendProbe(&probepb.Probe{Id: 1})
			synctest.Wait()
		}
		b.with(func() {
			if dropped := b.socket.Drops()[socket.ProbeRate]; b.probes != maxProbesPerSecond || dropped != 100 {
				t.Errorf("%d probes came and %d were dropped", b.probes, dropped)
			}
		})
	})
}

func TestBadPayloadFromTheNeighborEndsTheSession(t *testing.T) {
	for _, kind := range []channel.Kind{channel.Hello, channel.Padded, channel.Probe} {
		synctest.Test(t, func(t *testing.T) {
			a, b := inMemory(t)
			connect(t, a, b)
			a.link.channel.Send(kind, []byte{0xff})
			if why := <-b.ended; why.Code != sessionpb.CloseCode_CLOSE_CODE_PROTOCOL {
				t.Errorf("kind %d: the session ended with %+v", kind, why)
			}
		})
	}
}

func TestTrafficFromANeighborWithNoTunnelIsDropped(t *testing.T) {
	for without := range 2 {
		synctest.Test(t, func(t *testing.T) {
			a, b := inMemory(t)
			[]*end{a, b}[without].config.Tunnel = false
			connect(t, a, b)
			a.link.channel.SendTraffic([][]byte{{1}})
			synctest.Wait()
			if dropped := b.socket.Drops()[socket.Unknown]; dropped != 1 {
				t.Errorf("%d datagrams were dropped", dropped)
			}
		})
	}
}
