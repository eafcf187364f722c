package kernel

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"time"

	"golang.org/x/sys/unix"

	"github.com/dtia-routing/dtia/internal/health"
	"github.com/dtia-routing/dtia/internal/transport/hostcheck"
	"github.com/dtia-routing/dtia/internal/transport/rtnl"
	"github.com/dtia-routing/dtia/node/internal/fib"
)

// answerTime is the least time that a gateway gets for its first answer. After so long a
// silence the socket is also opened afresh, since its source address may have gone.
const answerTime = 2 * time.Second

var errNoEcho = errors.New("it answers no ICMP echo request")

// probe sends ICMP echo requests to a neighbour's gateway, over its interface. The far kernel
// answers them, so this needs nothing of the neighbour's node.
type probe struct {
	neighbor Neighbor
	gateway  netip.Addr
	device   uint32
	// token tells this probe's answers from other ICMP messages.
	token uint64

	socket          int // -1 while there is none
	started, opened time.Time
	// missed counts the intervals since the last answer.
	missed   int
	answered bool

	// failure says why the link is down, and unwatched why the probe cannot tell.
	failure, unwatched error
}

func newProbe(n Neighbor, device uint32) *probe {
	p := &probe{neighbor: n, gateway: n.IPv4, device: device, token: rand.Uint64(), socket: -1, started: time.Now()}
	if !p.gateway.IsValid() {
		p.gateway = n.address(fib.IPv6)
	}
	p.send()
	return p
}

// step ends one interval and starts the next.
func (p *probe) step(conn *rtnl.Conn, multiplier int) {
	if p.receive() {
		p.missed, p.answered, p.failure, p.unwatched = 0, true, nil, nil
	} else {
		p.missed++
	}
	switch {
	case p.missed < multiplier || !p.answered && time.Since(p.started) < answerTime:
	case p.answered || p.socket >= 0 && fib.Unresolved(conn, p.device, p.gateway):
		p.failure = fmt.Errorf("the gateway %v does not answer on %s", p.gateway, p.neighbor.Interface)
	default:
		// The gateway has never answered, yet may be there. A firewall is the likely cause.
		p.failure = nil
		if p.socket >= 0 {
			p.unwatched = errNoEcho
		}
	}
	if p.missed >= multiplier && time.Since(p.opened) > answerTime {
		p.close()
	}
	p.send()
}

// problem returns one with no Kind if all is well.
func (p *probe) problem() health.Problem {
	a := p.neighbor.ASN
	switch {
	case p.failure != nil:
		return health.Problem{
			Kind: hostcheck.SilentGateway, Subject: a.String(),
			Text: fmt.Sprintf("the link to %v is down, since %v; check the link, and that ICMP echo passes",
				a, p.failure),
		}
	case p.unwatched != nil:
		return health.Problem{
			Kind: hostcheck.UnwatchedLink, Subject: a.String(), Fault: true,
			Text: fmt.Sprintf("a failure of the link to %v would go unnoticed: the session does not run over %s, "+
				"and the gateway %v cannot be probed there (%v); allow the probes, or route the neighbour's "+
				"endpoint over %[2]s", a, p.neighbor.Interface, p.gateway, p.unwatched),
		}
	}
	return health.Problem{}
}

func (p *probe) open() error {
	domain, protocol := unix.AF_INET6, unix.IPPROTO_ICMPV6
	var to unix.Sockaddr = &unix.SockaddrInet6{Addr: p.gateway.As16(), ZoneId: p.device}
	if p.gateway.Is4() {
		domain, protocol, to = unix.AF_INET, unix.IPPROTO_ICMP, &unix.SockaddrInet4{Addr: p.gateway.As4()}
	}
	const flags = unix.SOCK_NONBLOCK | unix.SOCK_CLOEXEC
	socket, err := unix.Socket(domain, unix.SOCK_DGRAM|flags, protocol)
	if err != nil {
		socket, err = unix.Socket(domain, unix.SOCK_RAW|flags, protocol)
	}
	if err != nil {
		return fmt.Errorf("the node needs CAP_NET_RAW, or its group in the sysctl net.ipv4.ping_group_range: %w", err)
	}
	err = unix.BindToDevice(socket, p.neighbor.Interface)
	if err == nil {
		err = unix.Connect(socket, to)
	}
	if err != nil {
		return errors.Join(err, unix.Close(socket))
	}
	p.socket, p.opened = socket, time.Now()
	return nil
}

func (p *probe) close() {
	if p.socket >= 0 {
		_ = unix.Close(p.socket)
		p.socket = -1
	}
}

// echoTypes returns the ICMP types of a request and a reply.
func (p *probe) echoTypes() (request, reply byte) {
	if p.gateway.Is4() {
		return 8, 0
	}
	return 128, 129
}

// echoSize is that of an ICMP header and the token.
const echoSize = 16

func (p *probe) send() {
	if p.socket < 0 {
		if err := p.open(); err != nil {
			p.unwatched = err
			return
		}
	}
	var echo [echoSize]byte
	echo[0], _ = p.echoTypes()
	binary.BigEndian.PutUint64(echo[8:], p.token)
	var sum uint32
	for i := 0; i < echoSize; i += 2 {
		sum += uint32(binary.BigEndian.Uint16(echo[i:]))
	}
	for sum > 0xffff {
		sum = sum&0xffff + sum>>16
	}
	binary.BigEndian.PutUint16(echo[2:], ^uint16(sum)) // For IPv6 the kernel replaces it.
	_, _ = unix.Write(p.socket, echo[:])               // A failed send is loss.
}

// receive reports whether an answer has come since the last call.
func (p *probe) receive() (answered bool) {
	const mostMessages = 256 // A raw socket also gets the gateway's other ICMP.
	_, reply := p.echoTypes()
	var buffer [128]byte
	for range mostMessages {
		n, err := unix.Read(p.socket, buffer[:])
		if errors.Is(err, unix.EAGAIN) || p.socket < 0 {
			break
		}
		// A raw IPv4 socket puts the IP header first.
		if err == nil && n >= echoSize {
			echo := buffer[n-echoSize : n]
			answered = answered || echo[0] == reply && binary.BigEndian.Uint64(echo[8:]) == p.token
		}
	}
	return answered
}
