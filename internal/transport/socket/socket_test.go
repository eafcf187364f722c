package socket

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math/rand/v2"
	"net"
	"slices"
	"testing"
	"time"

	"github.com/dtia-routing/dtia/internal/transport/faultnet"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func listen(t *testing.T, network, address string) *Conn {
	c := New(faultnet.Wrap(must(net.ListenPacket(network, address))))
	t.Cleanup(func() { c.Close() })
	return c
}

// eachBackend runs a test on pairs of sockets.
func eachBackend(t *testing.T, test func(t *testing.T, a, b *Conn)) {
	t.Run("udp", func(t *testing.T) { test(t, listen(t, "udp4", "127.0.0.1:0"), listen(t, "udp4", "127.0.0.1:0")) })
	t.Run("memory", func(t *testing.T) {
		var network faultnet.Memory
		test(t, New(faultnet.Wrap(must(network.Listen()))), New(faultnet.Wrap(must(network.Listen()))))
	})
}

// inbox is a channel's receiver.
type inbox struct {
	id        ChannelID
	datagrams [][]byte
	calls     int
}

func attach(c *Conn) *inbox {
	in := new(inbox)
	in.id = c.Attach(func(run Run, _ Source) {
		in.calls++
		for datagram := range run.All() {
			in.datagrams = append(in.datagrams, slices.Clone(datagram))
		}
	})
	return in
}

func (in *inbox) datagram(size int, fill byte) []byte {
	d := bytes.Repeat([]byte{fill}, size)
	d[0] = 0
	binary.BigEndian.PutUint32(d[1:], uint32(in.id))
	return d
}

// asQUIC is a packet with a short header.
var asQUIC = []byte("\x40quic")

// pass sends a QUIC packet and reads it, and so all that was sent before. It returns the way back.
func pass(t *testing.T, from, to *Conn, path *Path) *Path {
	t.Helper()
	must(from.WriteTo(asQUIC, path))
	if err := to.SetReadDeadline(time.Now().Add(10 * time.Second)); err != nil {
		t.Fatal(err)
	}
	buffer := make([]byte, 1500)
	n, back, err := to.ReadFrom(buffer)
	if err != nil || !bytes.Equal(buffer[:n], asQUIC) {
		t.Fatalf("read %q, %v; sending: %v", buffer[:n], err, path.Failure(time.Time{}))
	}
	return back.(*Path)
}

func sendAll(c *Conn, datagrams [][]byte, to *Path) {
	batch := new(Batch)
	for _, d := range datagrams {
		room := batch.Add(len(d))
		if room == nil {
			c.SendBatch(batch, to)
			room = batch.Add(len(d))
		}
		copy(room, d)
	}
	c.SendBatch(batch, to)
}

func TestBatchesArriveAsTheirDatagrams(t *testing.T) {
	eachBackend(t, func(t *testing.T, a, b *Conn) {
		random, path := rand.New(rand.NewPCG(1, 2)), PathTo(b.LocalAddr())
		b.ExpectTraffic()
		pass(t, a, b, path)
		inboxes := []*inbox{attach(b), attach(b)}
		for range 200 {
			var all [][]byte
			want, total, size, to := make([][][]byte, 2), 0, 5, 0
			for i, change := 0, 1+random.IntN(80); i < 100 && total < 140_000; i, total = i+1, total+size {
				if random.IntN(change) == 0 {
					size = []int{5, 100, 1400, 1401, MaxDatagram}[random.IntN(5)]
				}
				if random.IntN(10) == 0 {
					to = 1 - to
				}
				d := inboxes[to].datagram(size, byte(i))
				all, want[to] = append(all, d), append(want[to], d)
			}
			sendAll(a, all, path)
			pass(t, a, b, path)
			for i, in := range inboxes {
				if !slices.EqualFunc(in.datagrams, want[i], bytes.Equal) {
					t.Fatalf("%d datagrams came of %d, or they differ; drops %v",
						len(in.datagrams), len(want[i]), b.Drops())
				}
				in.datagrams = nil
			}
		}
	})
}

func TestStrayDatagramsAreCounted(t *testing.T) {
	eachBackend(t, func(t *testing.T, a, b *Conn) {
		in, gone, path := attach(b), attach(b), PathTo(b.LocalAddr())
		b.Detach(gone.id)
		for _, d := range [][]byte{{}, {0, 1, 2, 3}, gone.datagram(50, 1), in.datagram(MaxDatagram+1, 1)} {
			must(a.inner.WriteTo(d, b.LocalAddr()))
		}
		pass(t, a, b, path)
		if want := ([reasons]uint64{Cut: 2, Unknown: 1, Oversized: 1}); b.Drops() != want || in.calls+gone.calls > 0 {
			t.Errorf("drops %v, want %v; %d delivered", b.Drops(), want, in.calls+gone.calls)
		}
	})
}

func TestFaultsActOnEachDatagramOfABatch(t *testing.T) {
	for _, inbound := range []bool{false, true} {
		eachBackend(t, func(t *testing.T, a, b *Conn) {
			in, path := attach(b), PathTo(b.LocalAddr())
			b.ExpectTraffic()
			back := pass(t, a, b, path)
			if inbound {
				b.faults.SetInbound(back.Remote(), faultnet.Conditions{MTU: 1280})
			} else {
				a.faults.SetOutbound(path.Remote(), faultnet.Conditions{MTU: 1280, Delay: time.Millisecond})
			}
			fits, large := slices.Repeat([][]byte{in.datagram(1252, 1)}, 20), in.datagram(1253, 2)
			sendAll(a, slices.Concat([][]byte{large, large}, fits), path)
			pass(t, a, b, path)
			if !slices.EqualFunc(in.datagrams, fits, bytes.Equal) {
				t.Errorf("inbound %v: %d datagrams came, want the 20 that fit", inbound, len(in.datagrams))
			}
		})
	}
}

type refusing struct{ net.PacketConn }

var errRefused = errors.New("refused")

func (refusing) WriteTo([]byte, net.Addr) (int, error) { return 0, errRefused }

func TestFailedSendIsLoss(t *testing.T) {
	c := New(refusing{must(new(faultnet.Memory).Listen())})
	path := PathTo(c.LocalAddr())
	n, err := c.WriteTo(asQUIC, path)
	sendAll(c, [][]byte{asQUIC, asQUIC}, path)
	if n != len(asQUIC) || err != nil || c.Drops()[SendFailed] != 3 ||
		!errors.Is(path.Failure(time.Time{}), errRefused) || path.Failure(time.Now().Add(time.Second)) != nil {
		t.Errorf("wrote %d, %v; drops %v; failure %v", n, err, c.Drops(), path.Failure(time.Time{}))
	}
}

// FuzzSort holds that each datagram of a joined run is delivered or counted, once.
func FuzzSort(f *testing.F) {
	f.Add([]byte("\x00\x00\x00\x00\x01ab\x00\x00\x00\x00\x01cd\x40quic..\x00\x00"), uint16(7))
	f.Fuzz(func(t *testing.T, data []byte, size uint16) {
		if size == 0 || len(data) == 0 {
			return
		}
		conn := must(new(faultnet.Memory).Listen())
		conn.Close()
		c, run, seen := New(conn), Run{data, int(size)}, 0
		c.receivers[1] = func(r Run, _ Source) { seen += r.Count() }
		c.unread = []arrival{{Run: run}}
		for buffer := make([]byte, 1500); ; seen++ {
			if _, _, err := c.ReadFrom(buffer); err != nil {
				break
			}
		}
		for _, count := range c.Drops() {
			seen += int(count)
		}
		if seen != run.Count() {
			t.Errorf("%d of %d datagrams are accounted for", seen, run.Count())
		}
	})
}
