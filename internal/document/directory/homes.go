package directory

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/dtia-routing/dtia/internal/ingest/registry"
	"github.com/dtia-routing/dtia/region"
)

// ParsePresence reads 3333@ripe, or 3333 alone, which leaves the region empty.
func ParsePresence(text string) (Presence, error) {
	as, name, qualified := strings.Cut(text, "@")
	a, err := region.ParseASN(as)
	if err == nil && qualified {
		name, err = parseName(name)
	}
	return Presence{a, name}, err
}

// parseName reads a region's name, in which case does not matter.
func parseName(text string) (string, error) {
	name := strings.ToLower(text)
	return name, region.CheckName(name)
}

// ReadHomes reads rows of an AS and its region.
func ReadHomes(path string) (map[region.ASN]string, error) {
	return registry.ReadColumn(path, registry.Regions, region.ParseASN, parseName)
}

// FileHomes is ReadHomes, with a warning if the file names ASes that g lacks. A
// mistyped AS would otherwise get a neighbour's home unnoticed.
func FileHomes(g *region.Graph, path string) (homes map[region.ASN]string, warnings []string, err error) {
	if homes, err = ReadHomes(path); err != nil {
		return nil, nil, err
	}
	if absent := slices.DeleteFunc(slices.Collect(maps.Keys(homes)), g.Has); len(absent) > 0 {
		warnings = append(warnings,
			fmt.Sprintf("%s: the graph lacks %d of its ASes, such as %v", path, len(absent), slices.Min(absent)))
	}
	return homes, warnings, nil
}

// RegistryHomes gives each AS of g the registry that delegation or as2org files name for it.
func RegistryHomes(g *region.Graph, paths ...string) (homes map[region.ASN]string, warnings []string, err error) {
	table, err := registry.ReadFiles(paths...)
	if err != nil {
		return nil, nil, err
	}
	homes = map[region.ASN]string{}
	for _, a := range g.ASNs() {
		if rir := table.Lookup(a).RIR; rir != "" {
			homes[a] = string(rir)
		}
	}
	return homes, table.Warnings, nil
}
