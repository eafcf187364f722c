package bgp

import (
	"fmt"
	"net"
	"net/netip"
	"runtime"
	"testing"
	"testing/synctest"
	"time"

	"github.com/dtia-routing/dtia/internal/lab/netns/bgptest"
	"github.com/dtia-routing/dtia/internal/lab/netns/netnstest"
	"github.com/dtia-routing/dtia/node/internal/bgp/message"
	"github.com/dtia-routing/dtia/region"
)

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestChurnAndFlapsLeaveNoMemoryBehind(t *testing.T) {
	inMemory(t, one, func(r memoryRig) {
		before := liveHeap()
		expectNoGrowth := func(when string) {
			r.expectRoute(1, "100.64.0.1", "none")
			if grown := liveHeap() - before; grown > 512<<10 {
				t.Fatalf("%s the heap has grown by %d KiB", when, grown>>10)
			}
		}
		// Each route has a path of its own, so that any one round takes more than the allowance.
		for round := range 6 {
			up := r.establish(provider)
			var prefixes []string
			for i := range 5000 {
				prefixes = append(prefixes, fmt.Sprintf("100.%d.%d.0/24", 64+i/256, i%256))
				up.announce([]region.ASN{1, region.ASN(100 + round), region.ASN(1000 + i)}, prefixes[i])
			}
			if round%2 == 0 {
				up.announce(nil, prefixes...)
				expectNoGrowth("after withdrawals")
			}
			check(t, up.Close())
			expectNoGrowth("after a flap")
			time.Sleep(time.Minute)
		}
	})
}

func TestFailedConnectionsSeldomWakeTheNode(t *testing.T) {
	inMemory(t, one, func(r memoryRig) {
		woken := 0
		for range 1000 {
			check(t, r.call(provider).Close())
			time.Sleep(time.Millisecond)
			synctest.Wait()
			select {
			case <-r.Changed():
				woken++
			default:
			}
		}
		if woken < 9 || woken > 12 {
			t.Errorf("the node was woken %d times in a second, want about 10", woken)
		}
	})
}

// dialFrom connects to the gateway as a neighbour in a namespace.
func dialFrom(t *testing.T, far bgptest.Host, n Neighbor) *router {
	var conn net.Conn
	check(t, far.Do(func() (err error) {
		conn, err = net.Dial("tcp", "192.0.2.5:179")
		return err
	}))
	t.Cleanup(func() { _ = conn.Close() })
	return &router{newConnection(conn), t, n.Address, map[string]string{}}
}

func TestASessionWithoutAHoldTimeEndsWhenTheNeighbourIsGone(t *testing.T) {
	if netnstest.Outside(t) {
		return
	}
	far, n := linked(t), provider
	n.Passive, n.HoldTime = true, message.MinHoldTime
	r := startSpeaker(t, NewHost(0), gatewayInputs(t), n)
	r.until("connecting")
	up, open := dialFrom(t, far, n), openOf(n)
	open.HoldTime = 0
	up.send(open.Encode())
	up.send(message.Keepalive())
	up.announce([]region.ASN{1}, "10.1.0.0/16")
	r.until("established", "1 routes")
	// Once all that the gateway sent is acknowledged, it has nothing to retransmit.
	_, err := up.listen(time.Second)
	check(t, err)
	far.IP("address flush dev eth0")
	r.until("connecting: the connection failed", "timed out; 0 routes")
}

// The kernel's buffers take all that is sent here, so no write ever waits.
func TestARealConnectionThatIsNeverReadEnds(t *testing.T) {
	if netnstest.Outside(t) {
		return
	}
	far, in, n := linked(t), gatewayInputs(t), provider
	n.Passive, n.HoldTime = true, message.MinHoldTime
	for i := range 4000 {
		in.Prefixes.Add(netip.PrefixFrom(netip.AddrFrom4([4]byte{10, 6, byte(i >> 8), byte(i)}), 32), 6)
	}
	r := startSpeaker(t, NewHost(0), in, n)
	r.until("connecting")
	check(t, far.Sysctl("net.ipv4.tcp_rmem=4096 4096 4096"))
	deaf := dialFrom(t, far, n)
	deaf.send(openOf(n).Encode())
	deaf.send(message.Keepalive())
	deaf.announce([]region.ASN{1}, "10.1.0.0/16")
	go func() {
		for range time.Tick(100 * time.Millisecond) {
			if _, err := deaf.Write(message.Keepalive()); err != nil {
				return
			}
		}
	}()
	r.until("established", "1 routes")
	r.until("connecting: the connection failed", "timed out; 0 routes")
}
