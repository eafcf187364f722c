package rpsl

import (
	"fmt"
	"net/netip"

	"github.com/dtia-routing/dtia/internal/text/textfile"
	"github.com/dtia-routing/dtia/region"
)

// ReadRoutes passes each route and route6 object to visit, whose error ends the reading.
func ReadRoutes(f *textfile.File, visit func(netip.Prefix, region.ASN) error) (Stats, error) {
	var stats Stats
	err := scan(f, &stats.Faults, func(o object) error {
		if o[0].name != "route" && o[0].name != "route6" {
			return nil
		}
		prefix, origin, fault := parseRoute(o)
		if fault == nil {
			stats.Objects++
			return visit(prefix, origin)
		}
		stats.Skip("line", int64(o[0].line), fault)
		return nil
	})
	return stats, err
}

func parseRoute(o object) (netip.Prefix, region.ASN, error) {
	prefix, err := netip.ParsePrefix(o.key())
	origins := o.list("origin")
	switch {
	case err != nil:
		return prefix, 0, fmt.Errorf("%.60q is not a prefix", o.key())
	case prefix != prefix.Masked():
		return prefix, 0, fmt.Errorf("%v has bits set beyond its length", prefix)
	case len(origins) != 1:
		return prefix, 0, fmt.Errorf("the route object of %v must have one origin", prefix)
	}
	origin, err := region.ParseASN(origins[0])
	return prefix, origin, err
}
