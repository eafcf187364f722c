package netlab

import (
	"bytes"
	"encoding/binary"
	"maps"
	"os"
	"sync"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/dtia-routing/dtia/region"
)

const (
	bgpPort = 179
	// bgpHeader is the size of a message's header, and so of a KEEPALIVE.
	bgpHeader = 19
)

// updateCounter counts UPDATEs on the wire, so that every daemon and the gateway are measured alike.
type updateCounter struct {
	captures map[region.ASN]*os.File
	readers  sync.WaitGroup

	mu   sync.Mutex
	byAS map[region.ASN]int
	last time.Time
}

// watch begins to count what an AS receives, unless it has already.
func (c *updateCounter) watch(a region.ASN, h *Host) error {
	if c.captures[a] != nil {
		return nil
	}
	segments, err := h.Capture(AllInterfaces, unix.IPPROTO_TCP, bgpPort)
	if err != nil {
		return err
	}
	c.captures[a] = segments
	c.readers.Go(func() {
		packet := make([]byte, 1<<16)
		for n, err := segments.Read(packet); err == nil; n, err = segments.Read(packet) {
			if count := updatesIn(Transport(packet[:n])); count > 0 {
				c.mu.Lock()
				c.byAS[a], c.last = c.byAS[a]+count, time.Now()
				c.mu.Unlock()
			}
		}
	})
	return nil
}

// close takes milliseconds for each socket, and so closes all at once.
func (c *updateCounter) close() {
	for _, segments := range c.captures {
		c.readers.Go(func() { segments.Close() })
	}
	c.readers.Wait()
}

// updatesIn counts the UPDATEs that begin in a TCP segment, by the marker that each BGP message begins with.
func updatesIn(tcp []byte) (count int) {
	const tcpHeader, markerBytes, typeUpdate = 20, 16, 2
	if len(tcp) < tcpHeader {
		return 0
	}
	marker := bytes.Repeat([]byte{0xff}, markerBytes)
	for rest := tcp[min(len(tcp), 4*int(tcp[12]>>4)):]; len(rest) >= bgpHeader; {
		size := int(binary.BigEndian.Uint16(rest[markerBytes:]))
		// A segment may begin within a message, and a message may end in bytes like the marker's.
		if !bytes.HasPrefix(rest, marker) || size < bgpHeader || size >= 0xff00 {
			rest = rest[1:]
			continue
		}
		if rest[bgpHeader-1] == typeUpdate {
			count++
		}
		rest = rest[min(size, len(rest)):]
	}
	return count
}

// Updates implements lab.BGPPlatform. It is safe for concurrent use.
func (p *Platform) Updates() (byAS map[region.ASN]int, last time.Time) {
	p.updates.mu.Lock()
	defer p.updates.mu.Unlock()
	return maps.Clone(p.updates.byAS), p.updates.last
}

// Backlog implements lab.BGPPlatform. A lone KEEPALIVE is none.
func (p *Platform) Backlog(a region.ASN, works func(neighbor region.ASN) bool) (waiting bool, err error) {
	h := p.network.homes[a]
	var sockets []*netlink.Socket
	// A socket that listens for both families holds its IPv4 connections as IPv6 ones.
	for _, family := range []uint8{unix.AF_INET, unix.AF_INET6} {
		if err := h.Do(func() error {
			some, err := netlink.SocketDiagTCP(family)
			sockets = append(sockets, some...)
			return err
		}); err != nil {
			return false, err
		}
	}
	for _, s := range sockets {
		isBGP := s.ID.SourcePort == bgpPort || s.ID.DestinationPort == bgpPort
		if !isBGP || s.State != netlink.TCP_ESTABLISHED || max(s.RQueue, s.WQueue) <= bgpHeader {
			continue
		}
		for n := range h.Ports {
			if works(n) && s.ID.Destination.Equal(p.network.homes[n].Router().AsSlice()) {
				return true, nil
			}
		}
	}
	return false, nil
}
