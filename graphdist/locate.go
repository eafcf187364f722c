package graphdist

import (
	"context"
	"net"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/memberlist"

	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/proto/distpb"
)

// A replica cannot know the address at which others reach it: it may be behind NAT, or pick the address of a Docker
// bridge that every host has. So each replica finds out for itself where the others are. It calls every address that
// could be a member's, and takes the first at which a distributor answers with that member's name.

// locateMembers looks for each live member whose address has not been checked.
func (r *replica) locateMembers() {
	for {
		var locating sync.WaitGroup
		for name, p := range r.otherPeers() {
			if p.alive && !p.located {
				locating.Go(func() { r.locate(name, p) })
			}
		}
		locating.Wait()
		select {
		case <-r.d.ctx.Done():
			return
		case <-r.joined:
		case <-time.After(syncInterval):
		}
	}
}

// candidates returns the addresses that could be a member's, the likeliest first.
func (r *replica) candidates(p peer) (addresses []string) {
	_, port, _ := net.SplitHostPort(string(p.node.Meta))
	all := append(p.declared(), p.calledFrom)
	for _, join := range r.d.config.Join {
		host, _, _ := net.SplitHostPort(join)
		all = append(all, net.JoinHostPort(host, port))
	}
	for _, address := range all {
		if address != "" && !slices.Contains(addresses, address) {
			addresses = append(addresses, address)
		}
	}
	return addresses
}

func (r *replica) locate(name string, p peer) {
	var calling sync.WaitGroup
	defer calling.Wait()
	ctx, cancel := context.WithCancel(r.d.ctx)
	defer cancel()
	caller := r.d.caller(r.d.first)
	request := &distpb.Request{Body: &distpb.Request_Rollout{Rollout: &distpb.Rollout{Replica: r.name}}}
	addresses := r.candidates(p)
	answers := make([]chan *distpb.Response, len(addresses))
	for i, address := range addresses {
		answers[i] = make(chan *distpb.Response, 1)
		calling.Go(func() {
			res, _, _ := caller.Call(ctx, graphsync.Server{Address: address}, request, nil) // Most are wrong guesses.
			answers[i] <- res
		})
	}
	answered := false
	for i, address := range addresses {
		res := <-answers[i]
		// A released distributor gives no name, so it is believed only where it says that it is.
		released := res.GetReplica() == "" && slices.Contains(p.declared(), address)
		if res != nil && (res.GetReplica() == name || released) {
			r.editPeer(name, func(p *peer) { p.address, p.located = address, true })
			r.d.problems.Clear(problemReach, addresses[0])
			r.announceTo(r.peer(name))
			return
		}
		answered = answered || res != nil && address == p.declared()[0]
	}
	// Where another name answers, the member has most likely restarted, and the old name will soon be dropped.
	if !answered {
		r.raise(problemReach, addresses[0], "a replica gossips, but answers at none of %s; check its certificate and "+
			"the firewall, or set its advertise", strings.Join(addresses, ", "))
	}
}

// calledBy notes where a call by another replica came from. r may be nil.
func (r *replica) calledBy(name, address string) {
	if r != nil && name != "" && name != r.name {
		r.editPeer(name, func(p *peer) { p.calledFrom, p.since = address, time.Now() })
		r.wakeLocator()
	}
}

func (r *replica) wakeLocator() {
	select {
	case r.joined <- struct{}{}:
	default:
	}
}

// gossipTransport sends memberlist's packets and streams to where each member was found.
type gossipTransport struct {
	*memberlist.NetTransport
	r *replica
}

func (t gossipTransport) redirect(to memberlist.Address) memberlist.Address {
	if p := t.r.peer(to.Name); p.address != "" {
		to.Addr = p.gossipAddress()
	}
	return to
}

func (t gossipTransport) WriteToAddress(packet []byte, to memberlist.Address) (time.Time, error) {
	return t.NetTransport.WriteToAddress(packet, t.redirect(to))
}

func (t gossipTransport) DialAddressTimeout(to memberlist.Address, timeout time.Duration) (net.Conn, error) {
	return t.NetTransport.DialAddressTimeout(t.redirect(to), timeout)
}

// FinalAdvertiseAddr also serves a host that has no private address, which memberlist refuses.
func (t gossipTransport) FinalAdvertiseAddr(ip string, port int) (net.IP, int, error) {
	if ip, port, err := t.NetTransport.FinalAdvertiseAddr(ip, port); err == nil {
		return ip, port, nil
	}
	addresses, err := net.InterfaceAddrs()
	for _, address := range addresses {
		if network, ok := address.(*net.IPNet); ok && network.IP.IsGlobalUnicast() {
			return network.IP, port, nil
		}
	}
	return net.IPv4(127, 0, 0, 1), port, err
}
