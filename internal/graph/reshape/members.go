package reshape

import (
	"errors"
	"fmt"
	"slices"

	"github.com/dtia-routing/dtia/internal/ingest/registry"
	"github.com/dtia-routing/dtia/region"
)

// Selection names the members of a region. An AS is one if any part names it.
type Selection struct {
	// Registries and Countries are looked up in RegistryFiles.
	Registries, Countries, RegistryFiles []string
	// ListFiles hold plain lists. Their ASes may be missing from the graph.
	ListFiles []string
	ASes      []region.ASN
}

// Members returns the selected ASes of g, ascending, and warnings about the files.
func (s Selection) Members(g *region.Graph) (members []region.ASN, warnings []string, err error) {
	if len(s.Registries)+len(s.Countries) == 0 && len(s.RegistryFiles) > 0 {
		return nil, nil, errors.New("--registry-file needs --registry or --country, " +
			"to say which of its ASes are members")
	}
	members, table, err := s.Read(g)
	if err != nil {
		return nil, nil, err
	}
	if len(members) == 0 {
		return nil, nil, errors.New("say what to cut: a region by --registry, --country, --members or --as, " +
			"or a sample by --around")
	}
	return members, table.Warnings, nil
}

// Read returns the selected ASes of g, ascending and perhaps none, and what the
// registry files say. The table's warnings are about all the files.
func (s Selection) Read(g *region.Graph) (members []region.ASN, table *registry.Table, err error) {
	if members, table, err = s.registered(g); err != nil {
		return nil, nil, err
	}
	for _, path := range s.ListFiles {
		list, err := registry.ReadListFile(path)
		if err != nil {
			return nil, nil, err
		}
		absent := slices.DeleteFunc(slices.Clone(list), g.Has)
		if len(absent) == len(list) {
			return nil, nil, fmt.Errorf("%s: none of its ASes is in the graph", path)
		}
		if len(absent) > 0 {
			table.Warnings = append(table.Warnings,
				fmt.Sprintf("%s: the graph lacks %d of its ASes, the first of them %v", path, len(absent), absent[0]))
		}
		members = append(members, slices.DeleteFunc(list, func(a region.ASN) bool { return !g.Has(a) })...)
	}
	members = append(members, s.ASes...)
	slices.Sort(members)
	return slices.Compact(members), table, nil
}

func (s Selection) registered(g *region.Graph) (members []region.ASN, table *registry.Table, err error) {
	if len(s.Registries)+len(s.Countries) > 0 && len(s.RegistryFiles) == 0 {
		return nil, nil, errors.New("--registry and --country need --registry-file: " +
			"a delegation file or an as2org file")
	}
	rirs, err := parseAll(s.Registries, registry.ParseRIR)
	if err != nil {
		return nil, nil, err
	}
	countries, err := parseAll(s.Countries, registry.ParseCountry)
	if err != nil {
		return nil, nil, err
	}
	table, err = registry.ReadFiles(s.RegistryFiles...)
	if err != nil {
		return nil, nil, err
	}
	members, err = table.Select(g, rirs, countries)
	return members, table, err
}

func parseAll[T any](words []string, parse func(string) (T, error)) (values []T, err error) {
	values = make([]T, len(words))
	for i, word := range words {
		if values[i], err = parse(word); err != nil {
			return nil, err
		}
	}
	return values, nil
}
