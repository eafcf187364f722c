package faultnet

import (
	"net/netip"
	"slices"
	"sync"
)

// Link holds the conditions of both directions.
type Link struct{ Outbound, Inbound Conditions }

// Peer names the other end of a link, whichever address it uses.
type Peer string

// maxAddresses is how many of a peer's addresses are kept. The longest unused goes first.
const maxAddresses = 128

// peers copies each peer's conditions to its addresses.
type peers struct {
	mu        sync.Mutex
	links     map[Peer]Link
	addresses map[Peer][]netip.AddrPort
}

// SetPeer sets the conditions of a peer's addresses: those known now, and those that Identify adds.
func (c *Conn) SetPeer(peer Peer, link Link) {
	p := &c.peers
	p.mu.Lock()
	defer p.mu.Unlock()
	p.links[peer] = link
	for _, addr := range p.addresses[peer] {
		c.setLink(addr, link)
	}
}

// Identify notes that a peer uses these addresses.
func (c *Conn) Identify(peer Peer, addresses ...netip.AddrPort) {
	p := &c.peers
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, addr := range addresses {
		addr = unmap(addr)
		known := slices.DeleteFunc(p.addresses[peer], func(a netip.AddrPort) bool { return a == addr })
		if len(known) == maxAddresses {
			c.setLink(known[0], Link{})
			known = known[1:]
		}
		p.addresses[peer] = append(known, addr)
		// Conditions that were set by address stay, unless the peer's take their place.
		if link := p.links[peer]; link != (Link{}) {
			c.setLink(addr, link)
		}
	}
}

// FaultyPeer reports whether any conditions are set for one of a peer's addresses.
func (c *Conn) FaultyPeer(peer Peer) bool {
	c.peers.mu.Lock()
	defer c.peers.mu.Unlock()
	return slices.ContainsFunc(c.peers.addresses[peer], c.Faulty)
}

func (c *Conn) setLink(addr netip.AddrPort, link Link) {
	c.SetOutbound(addr, link.Outbound)
	c.SetInbound(addr, link.Inbound)
}
