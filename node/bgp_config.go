package node

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"time"

	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/route/gateway"
	"github.com/dtia-routing/dtia/node/internal/bgp"
	"github.com/dtia-routing/dtia/node/internal/bgp/message"
	"github.com/dtia-routing/dtia/region"
)

// BGP makes a node with a Tunnel a gateway to ASes that run BGP. A zero field has its default.
type BGP struct {
	// Listen is the TCP address for the neighbours' connections, or "none". It defaults to :179.
	Listen string `toml:"listen,omitempty"`
	// RouterID is the BGP identifier. It defaults to the host's lowest IPv4 address, or else the AS number.
	RouterID  netip.Addr    `toml:"router_id,omitempty"`
	Neighbors []BGPNeighbor `toml:"neighbor,omitempty"`
}

// BGPNeighbor is one session with a provider or a peer. An AS may have several, at different addresses.
type BGPNeighbor struct {
	ASN region.ASN `toml:"asn"`
	// Address is the neighbour's on a link of this host. A link-local one names the interface, as fe80::1%eth0.
	Address netip.Addr `toml:"address"`
	// Port is the neighbour's TCP port. It defaults to 179.
	Port uint16 `toml:"port,omitempty"`
	// LocalAddress is the one to dial from and to give as the next hop, where the interface has several.
	LocalAddress netip.Addr `toml:"local_address,omitempty"`
	// Password turns on TCP-MD5.
	Password string `toml:"password,omitempty"`
	// TTLSecurity accepts only packets with a TTL of 255.
	TTLSecurity bool `toml:"ttl_security,omitempty"`
	// HoldTime defaults to 90 s. The session has the lower of the two ends' times.
	HoldTime Duration `toml:"hold_time,omitempty"`
	// MaxPrefixes ends the session if the neighbour announces more. It defaults to 2,000,000.
	MaxPrefixes int `toml:"max_prefixes,omitempty"`
	// Passive makes the node wait for the neighbour to connect.
	Passive bool `toml:"passive,omitempty"`
	// Families lists "ipv4", "ipv6" or both. It defaults to those that the interface has an address of.
	Families []string `toml:"families,omitempty"`
}

// speakerConfig returns the checked settings with their defaults. The timers must be complete.
func (c Config) speakerConfig() (bgp.Config, error) {
	config := bgp.Config{
		Self: c.ASN, HoldDown: time.Duration(c.Timers.HoldDown), MaxHoldDown: time.Duration(c.Timers.MaxHoldDown),
	}
	if c.BGP == nil {
		return config.Complete()
	}
	config.Listen, config.RouterID = c.BGP.Listen, c.BGP.RouterID
	for i, n := range c.BGP.Neighbors {
		families, err := parseFamilies(n.Families)
		if err != nil {
			return config, fmt.Errorf("neighbor %d: %w", i+1, err)
		}
		config.Neighbors = append(config.Neighbors, bgp.Neighbor{
			ASN: n.ASN, Address: n.Address, Port: n.Port, LocalAddress: n.LocalAddress, Password: n.Password,
			TTLSecurity: n.TTLSecurity, HoldTime: time.Duration(n.HoldTime), MaxPrefixes: n.MaxPrefixes,
			Passive: n.Passive, Families: families,
		})
	}
	if len(config.Neighbors) > 0 && (c.Tunnel == nil || c.Tunnel.Device != nil) {
		return config, errors.New("a gateway needs a TUN device: add a [tunnel] section, which may be empty")
	}
	return config.Complete()
}

func parseFamilies(names []string) (families message.Families, err error) {
	for _, name := range names {
		switch strings.ToLower(name) {
		case message.IPv4.String():
			families[message.IPv4] = true
		case message.IPv6.String():
			families[message.IPv6] = true
		default:
			return families, fmt.Errorf(`families holds %.40q, and may hold only "ipv4" and "ipv6"`, name)
		}
	}
	return families, nil
}

// checkBGPRoles returns an error for each neighbour that the newest graph, stored or among the documents, rules out.
func (c Config) checkBGPRoles(regionName string, documents []*graphsync.Document) error {
	if c.BGP == nil {
		return nil
	}
	graph, err := graphsync.Peek(c.StateDir, regionName, graphsync.Graph)
	for _, d := range documents {
		if d.Kind == graphsync.Graph && d.Version.Compare(graphsync.VersionOf(graph)) > 0 {
			graph = d
		}
	}
	if graph == nil {
		return err
	}
	for i, n := range c.BGP.Neighbors {
		_, refusal := gateway.RoleOf(graph.Graph.Graph(), c.ASN, n.ASN)
		if refusal != nil && !errors.Is(refusal, gateway.ErrHasNode) {
			refusal = fmt.Errorf("[bgp]: neighbor %d: in graph %d, %w", i+1, graph.Version.Sequence, refusal)
			err = errors.Join(err, refusal)
		}
	}
	return err
}
