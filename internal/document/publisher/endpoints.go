package publisher

import (
	"fmt"
	"maps"
	"net"
	"net/netip"
	"slices"
	"strings"

	"github.com/dtia-routing/dtia/internal/ingest/registry"
	"github.com/dtia-routing/dtia/region"
)

// ReadEndpoints reads rows of an AS of g and its host:port. With no path it returns none.
func ReadEndpoints(path string, g *region.Graph) (map[region.ASN]string, error) {
	if path == "" {
		return nil, nil
	}
	return registry.ReadColumn(path, registry.Endpoints, func(text string) (region.ASN, error) {
		a, err := region.ParseASN(text)
		if err == nil && !g.Has(a) {
			err = fmt.Errorf("%v is not in the graph", a)
		}
		return a, err
	}, parseEndpoint)
}

// oddEndpoints warns of up to ten endpoints that are well formed, but at which a neighbour will not find the node.
func oddEndpoints(endpoints map[region.ASN]string) (warnings []string) {
	owners := map[string]region.ASN{}
	for _, a := range slices.Sorted(maps.Keys(endpoints)) {
		endpoint := endpoints[a]
		host, _, _ := net.SplitHostPort(endpoint)
		switch addr, err := netip.ParseAddr(host); {
		case owners[endpoint] != 0:
			warnings = append(warnings, fmt.Sprintf("%v and %v have the same endpoint, %s; each node needs its own",
				owners[endpoint], a, endpoint))
		case addr.IsUnspecified(), err != nil && strings.Trim(host, "0123456789.") == "":
			warnings = append(warnings, fmt.Sprintf("the endpoint of %v has %s, which is no host's address", a, host))
		}
		owners[endpoint] = a
	}
	return warnings[:min(len(warnings), 10)]
}
