package quicnet

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"time"

	"github.com/dtia-routing/dtia/internal/transport/socket"
)

const (
	// lookupTimeout outlasts two name servers that are dead, at the resolver's usual 5 s each.
	lookupTimeout = 12 * time.Second
	// maxAddresses is the most addresses of one name that are used.
	maxAddresses = 64
)

// lookup is replaced in tests.
var lookup = net.DefaultResolver.LookupNetIP

// LookupError is a name that gave no address.
type LookupError struct {
	Host string
	Err  error
}

func (e *LookupError) Error() string {
	cause := e.Err.Error()
	switch dns, _ := errors.AsType[*net.DNSError](e.Err); {
	case timedOut(e.Err):
		cause = "the name server did not answer in time"
	case dns != nil && dns.IsNotFound:
		cause = "no such host"
	case dns != nil:
		// Its own words name a new port each time, and so would look like news.
		cause = "the name server cannot be reached, or has failed"
	}
	return fmt.Sprintf("cannot look up %s: %s", e.Host, cause)
}

// Resolve returns the addresses of a host:port, at least one. IPv4 comes first, and then the families take turns.
func Resolve(ctx context.Context, endpoint string) ([]netip.AddrPort, error) {
	if addr, err := netip.ParseAddrPort(endpoint); err == nil {
		return []netip.AddrPort{socket.Canonical(addr)}, nil
	}
	host, port, err := splitEndpoint(endpoint)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, lookupTimeout)
	defer cancel()
	ips, err := lookup(ctx, "ip", host)
	if err != nil {
		return nil, &LookupError{host, err}
	}
	var v4, v6, all []netip.AddrPort
	for _, ip := range ips {
		addr, family := socket.Canonical(netip.AddrPortFrom(ip, port)), &v6
		if addr.Addr().Is4() {
			family = &v4
		}
		if !slices.Contains(*family, addr) {
			*family = append(*family, addr)
		}
	}
	for i := range max(len(v4), len(v6)) {
		for _, family := range [][]netip.AddrPort{v4, v6} {
			if i < len(family) && len(all) < maxAddresses {
				all = append(all, family[i])
			}
		}
	}
	return all, nil
}

// CheckEndpoint returns an error unless the text has the form host:port.
func CheckEndpoint(endpoint string) error {
	_, _, err := splitEndpoint(endpoint)
	return err
}

func splitEndpoint(endpoint string) (string, uint16, error) {
	host, portText, errSplit := net.SplitHostPort(endpoint)
	port, errPort := strconv.ParseUint(portText, 10, 16)
	if errSplit != nil || errPort != nil {
		return "", 0, fmt.Errorf(
			"%.80q is not an address; write host:port, such as 192.0.2.1:4179 or [2001:db8::1]:4179", endpoint)
	}
	return host, uint16(port), nil
}
