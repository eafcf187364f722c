package printout

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/dtia-routing/dtia/internal/route/routeview"
	"github.com/dtia-routing/dtia/internal/text/textfmt"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// Destinations prints destinations, one a line, and says so if there are more.
func Destinations(w io.Writer, list []*adminpb.Destination, more bool) error {
	rows := [][]string{{"TO", "CLASS", "BEST", "FIRST HOPS"}}
	for _, d := range list {
		rows = append(rows, []string{
			region.ASN(d.GetAsn()).String(), class(d.GetClass(), d.GetBackup()),
			routeview.Some(routeview.ASNs(d.GetBestHops())), routeview.Some(routeview.ASNs(d.GetFirstHops())),
		})
	}
	err := textfmt.WriteTable(w, rows)
	if more {
		fmt.Fprintf(w, "\nThese are the first %d; --limit 0 prints all, and --to AS one in full.\n", len(list))
	}
	return err
}

// Routes prints the routes to one destination, at most limit of them if
// that is not 0, or why there is none.
func Routes(w io.Writer, from region.ASN, d *adminpb.Destination, limit int) error {
	to := region.ASN(d.GetAsn())
	if len(d.GetFirstHops()) == 0 {
		_, err := fmt.Fprintf(w, "%v does not reach %v: %s.\n", from, to, d.GetReason())
		return err
	}
	fmt.Fprintf(w, "%v reaches %v by %s; * marks the best.\n\n", from, to, Count(len(d.GetFirstHops()), "first hop"))
	preferring := slices.ContainsFunc(d.GetRoutes(), func(r *adminpb.Route) bool { return r.GetPreference() > 0 })
	row := func(cells ...string) []string {
		if !preferring {
			return slices.Delete(cells, 2, 3)
		}
		return cells
	}
	rows := [][]string{row("", "FIRST HOP", "PREFERENCE", "CLASS", "HOPS", "BEST PATH")}
	for i, r := range d.GetRoutes() {
		if i == limit && limit > 0 {
			rows = append(rows, []string{"", fmt.Sprintf("%d more", len(d.GetRoutes())-limit)})
			break
		}
		mark := ""
		if i < len(d.GetBestHops()) {
			mark = "*"
		}
		rows = append(rows, row(
			mark, region.ASN(r.GetFirstHop()).
				String(), fmt.Sprint(r.GetPreference()), class(r.GetClass(), r.GetBackup()),
			fmt.Sprint(len(r.GetPath())-1), numbers(r.GetPath()),
		))
	}
	return textfmt.WriteTable(w, rows)
}

func class(name string, backup bool) string {
	if backup {
		return name + ", backup"
	}
	return name
}

// Path writes a path with the label of each arc, as 4 -c2p-> 2 -p2p-> 3.
func Path(g *region.Graph, path []region.ASN) string {
	var text strings.Builder
	for i, a := range path {
		if i > 0 {
			rel, _ := g.Rel(path[i-1], a)
			fmt.Fprintf(&text, " -%v-> ", rel)
		}
		fmt.Fprint(&text, uint32(a))
	}
	return text.String()
}

// Count returns "1 link" or "2 links".
func Count(n int, noun string) string {
	switch {
	case n == 1:
	case strings.HasSuffix(noun, "S"):
		noun += "es"
	default:
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
