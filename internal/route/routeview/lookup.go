package routeview

import (
	"fmt"
	"net/netip"

	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/proto/adminpb"
)

// Lookup finds an address in a prefix map.
func Lookup(m *prefixmap.Map, address string) (*adminpb.LookupResponse, error) {
	addr, err := netip.ParseAddr(address)
	if err != nil {
		return nil, fmt.Errorf("%.60q is not an IP address", address)
	}
	res := &adminpb.LookupResponse{Address: addr.String()}
	if prefix, origins, ok := m.Lookup(addr); ok {
		res.Prefix, res.Origins = prefix.String(), Numbers(origins)
	}
	return res, nil
}
