package graphdist

import (
	"cmp"
	"maps"
	"net"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/hashicorp/memberlist"

	"github.com/dtia-routing/dtia/internal/transport/quicnet"
)

// peer is a member of the cluster, or one that was until lately.
type peer struct {
	node  memberlist.Node // a copy, as memberlist changes its own; zero if only calledFrom is known
	alive bool
	since time.Time // when it left or called
	// address is the QUIC address at which it last answered under its name.
	address string
	// located says that address has been checked since it joined.
	located bool
	// calledFrom is the source of its last call. It calls from the socket that it serves on.
	calledFrom string
}

// declared returns the QUIC addresses that follow from what a member says of itself, the likelier first.
func (p peer) declared() []string {
	host, port, _ := net.SplitHostPort(string(p.node.Meta))
	viaGossip := net.JoinHostPort(p.node.Addr.String(), port)
	if ip := net.ParseIP(host); ip == nil || ip.IsUnspecified() {
		return []string{viaGossip}
	}
	return []string{string(p.node.Meta), viaGossip}
}

func (p peer) quicAddress() string { return cmp.Or(p.address, p.declared()[0]) }

// gossipAddress is the one that the member advertises, unless it answers only at a host that it did not declare.
func (p peer) gossipAddress() string {
	host := p.node.Addr.String()
	if p.address != "" && !slices.Contains(p.declared(), p.address) {
		host, _, _ = net.SplitHostPort(p.address)
	}
	return net.JoinHostPort(host, strconv.Itoa(int(p.node.Port)))
}

func (r *replica) peer(name string) peer {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.peers[name]
}

func (r *replica) editPeer(name string, edit func(*peer)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	p := r.peers[name]
	edit(&p)
	r.peers[name] = p
}

// otherPeers returns the other members, live or lately dead, and forgets those that are long gone.
func (r *replica) otherPeers() map[string]peer {
	r.mu.Lock()
	defer r.mu.Unlock()
	maps.DeleteFunc(r.peers, func(_ string, p peer) bool { return !p.alive && time.Since(p.since) > forgetAfter })
	others := maps.Clone(r.peers)
	maps.DeleteFunc(others, func(name string, p peer) bool { return name == r.name || p.node.Addr == nil })
	return others
}

// others returns the QUIC addresses of the other live replicas. A replica that has restarted counts once, though
// its old name lives on for some seconds. r may be nil.
func (r *replica) others() (addresses []string) {
	if r == nil {
		return nil
	}
	own := r.peer(r.name).quicAddress()
	for _, p := range r.otherPeers() {
		if p.alive && p.quicAddress() != own {
			addresses = append(addresses, p.quicAddress())
		}
	}
	slices.Sort(addresses)
	return slices.Compact(addresses)
}

// rejoin keeps calling on the replicas that are missing, since memberlist does
// not heal a long split by itself.
func (r *replica) rejoin() {
	for size := 1; ; {
		known := slices.Clone(r.d.config.Join)
		live := map[string]bool{r.peer(r.name).gossipAddress(): true}
		for _, p := range r.otherPeers() {
			known = append(known, p.gossipAddress())
			live[p.gossipAddress()] = live[p.gossipAddress()] || p.alive
		}
		if now := 1 + len(r.others()); now != size {
			size = now
			r.d.log.Info("the cluster has changed", "replicas", size)
		}
		var joining sync.WaitGroup
		slices.Sort(known)
		for _, address := range slices.Compact(known) {
			if live[address] {
				r.d.problems.Clear(problemJoin, address)
			} else {
				joining.Go(func() {
					if _, err := r.members.Join([]string{address}); err != nil {
						r.d.log.Debug("a join failed", "error", err)
						r.raise(problemJoin, address,
							"cannot join the replica at %s; is it up, with the same gossip.key?", address)
					}
				})
			}
		}
		joining.Wait()
		if quicnet.Sleep(r.d.ctx, syncInterval) != nil {
			return
		}
	}
}
