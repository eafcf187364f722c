package web

import (
	"fmt"
	"strings"

	"github.com/dtia-routing/dtia/region"
)

// Names gives ASes their names. The page shows them as text.
type Names = map[region.ASN]string

// find returns the AS of a graph that has a number or, failing that, a name. A whole name goes before a part of one,
// and then the AS with the most links. Case is ignored.
func find(g *region.Graph, names Names, text string) (region.ASN, error) {
	a, err := region.ParseASN(text)
	switch {
	case err == nil && !g.Has(a):
		return 0, fmt.Errorf("%v is not in the graph", a)
	case err == nil || len(names) == 0 || text == "":
		return a, err
	}
	found, best, part := region.ASN(0), -1, strings.ToLower(text)
	for i, a := range g.ASNs() {
		name, weight := strings.ToLower(names[a]), g.Degree(region.Index(i))
		if name == part {
			weight += region.MaxASes
		}
		if weight > best && strings.Contains(name, part) {
			found, best = a, weight
		}
	}
	if found == 0 {
		return 0, fmt.Errorf("no AS of the graph has %.70q in its name", text)
	}
	return found, nil
}
