package publisher

import (
	"github.com/dtia-routing/dtia/internal/registry"
	"github.com/dtia-routing/dtia/region"
)

// ReadEndpoints reads rows of an AS and its host:port. With no path it returns none.
func ReadEndpoints(path string) (map[region.ASN]string, error) {
	if path == "" {
		return nil, nil
	}
	return registry.ReadColumn(path, "3333,192.0.2.1:4179", region.ParseASN, parseEndpoint)
}
