package prefixmap

import (
	"fmt"
	"net/netip"

	"github.com/dtia-routing/dtia/internal/ingest"
	"github.com/dtia-routing/dtia/internal/ingest/mrt"
	"github.com/dtia-routing/dtia/internal/ingest/rpsl"
	"github.com/dtia-routing/dtia/internal/text/textfile"
	"github.com/dtia-routing/dtia/region"
)

// readDump takes every prefix that a table holds, that an update announces or that a route object registers.
func (r *reading) readDump(in ingest.Input) error {
	f, err := in.Dump()
	if err != nil {
		return err
	}
	var taken, unknown int
	var defaultRoute netip.Prefix
	take := func(prefix netip.Prefix, origin region.ASN, inSet bool) error {
		if ingest.IsPlaceholder(origin) {
			unknown++
			return nil
		}
		taken++
		if prefix.Bits() == 0 {
			defaultRoute = prefix
		}
		return r.add(prefix, inSet, origin)
	}
	faults, err := eachOrigin(f, in.Format, take)
	if err != nil {
		return err
	}
	r.warnings = append(r.warnings, faults.Warnings(f.Name())...)
	if unknown > 0 {
		r.warnings = append(r.warnings,
			fmt.Sprintf("%s: routes left out because they name no origin AS: %d", f.Name(), unknown))
	}
	if defaultRoute.IsValid() {
		r.warnings = append(r.warnings, fmt.Sprintf("%s: it has the default route %v, whose origin gets every "+
			"address that no other prefix holds", f.Name(), defaultRoute))
	}
	if taken == 0 {
		return f.Errorf(0, "it holds no route with an origin AS")
	}
	return nil
}

// eachOrigin gives the origin 0 to a route that has none.
func eachOrigin(
	f *textfile.File, format textfile.Format, take func(_ netip.Prefix, _ region.ASN, inSet bool) error,
) (ingest.Faults, error) {
	if format == textfile.RPSL {
		stats, err := rpsl.ReadRoutes(f, func(p netip.Prefix, origin region.ASN) error {
			return take(p, origin, false)
		})
		return stats.Faults, err
	}
	stats, err := mrt.Read(f, func(route *mrt.Route) error {
		origins := route.Origins()
		if len(origins) == 0 {
			return take(route.Prefix, 0, false)
		}
		for _, origin := range origins {
			if err := take(route.Prefix, origin, len(route.Set) > 0); err != nil {
				return err
			}
		}
		return nil
	})
	return stats.Faults, err
}
