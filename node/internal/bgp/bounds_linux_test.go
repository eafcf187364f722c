package bgp

import (
	"fmt"
	"net"
	"net/netip"
	"runtime"
	"testing"
	"time"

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
	var conn net.Conn
	check(t, far.Do(func() (err error) {
		conn, err = net.Dial("tcp", "192.0.2.5:179")
		return err
	}))
	defer conn.Close()
	deaf := &router{connection: newConnection(conn), t: t, at: n.Address}
	deaf.send(openOf(n).Encode())
	deaf.send(message.Keepalive())
	deaf.announce([]region.ASN{1}, "10.1.0.0/16")
	go func() {
		for range time.Tick(100 * time.Millisecond) {
			if _, err := conn.Write(message.Keepalive()); err != nil {
				return
			}
		}
	}()
	r.until("established", "1 routes")
	r.until("connecting: the connection failed", "timed out; 0 routes")
}
