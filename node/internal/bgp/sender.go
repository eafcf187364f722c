package bgp

import (
	"net/netip"
	"sync"

	"github.com/dtia-routing/dtia/internal/health"
	"github.com/dtia-routing/dtia/node/internal/tunnel/device"
)

// ProblemExit is a gateway that cannot send packets to its neighbours.
const ProblemExit health.Kind = "bgp-exit"

// maxSockets bounds the next hops that have a socket. Past it, each new one takes the place of another.
const maxSockets = 512

// Sender sends IP packets to the next hops of routes, with a raw socket for each. It is safe for concurrent use.
type Sender struct {
	mark     uint32
	problems *health.Problems

	mu      sync.RWMutex
	sockets map[nextHop]*device.Exit // nil after Close
}

type nextHop struct {
	device  string
	address netip.Addr
}

// NewSender returns a Sender whose packets have a firewall mark.
func NewSender(mark uint32, problems *health.Problems) *Sender {
	return &Sender{mark: mark, problems: problems, sockets: map[nextHop]*device.Exit{}}
}

// Send reports whether a packet went out by an exit. It never waits for the link.
func (s *Sender) Send(by Exit, packet []byte) bool {
	hop := nextHop{by.Interface, by.NextHop}
	s.mu.RLock()
	socket := s.sockets[hop]
	s.mu.RUnlock()
	if socket == nil {
		socket = s.open(hop)
	}
	if socket == nil {
		return false
	}
	_, err := socket.Send([][]byte{packet})
	return err == nil
}

func (s *Sender) open(hop nextHop) *device.Exit {
	s.mu.Lock()
	defer s.mu.Unlock()
	if socket := s.sockets[hop]; socket != nil || s.sockets == nil {
		return socket
	}
	for other, socket := range s.sockets {
		if len(s.sockets) < maxSockets {
			break
		}
		_ = socket.Close()
		delete(s.sockets, other)
	}
	socket, err := device.OpenExit(hop.device, hop.address, s.mark)
	if err != nil {
		s.problems.Raise(health.Problem{
			Kind: ProblemExit, Fault: true, Text: "no packet can leave by BGP: " + err.Error(),
		})
		return nil
	}
	s.problems.Clear(ProblemExit, "")
	s.sockets[hop] = socket
	return socket
}

// Close closes the sockets.
func (s *Sender) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, socket := range s.sockets {
		_ = socket.Close()
	}
	s.sockets = nil
}
