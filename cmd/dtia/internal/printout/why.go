package printout

import (
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/dtia-routing/dtia/internal/route/routeview"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// maxRoutes is the most tied routes that Why spells out.
const maxRoutes = 8

// Why prints the explanation of a destination, with at most limit setbacks if that is not 0.
func Why(w io.Writer, res *adminpb.WhyResponse, limit int) error {
	var text strings.Builder
	d, from := res.GetDestination(), region.ASN(res.GetFrom())
	to := region.ASN(d.GetAsn())
	if best := routeview.ASNs(d.GetBestHops()); len(best) == 0 {
		fmt.Fprintf(&text, "%v does not reach %v: %s.\n", from, to, d.GetReason())
	} else {
		fmt.Fprintf(&text, "%v reaches %v by %s: %s.\n", from, to, routeview.Some(best), res.GetChoice())
		for _, r := range d.GetRoutes()[:min(len(best), maxRoutes)] {
			fmt.Fprintf(&text, "  %s (%s)\n", numbers(r.GetPath()), class(r.GetClass(), r.GetBackup()))
		}
		if len(res.GetSetbacks()) == 0 {
			text.WriteString("No known failure affects this.\n")
		}
		if res.GetQuietStub() {
			fmt.Fprintf(&text, "%v has one link, whose failure is not announced; 'dtia ping' tells whether it works.\n",
				to)
		}
	}
	for i, s := range res.GetSetbacks() {
		if i == limit && limit > 0 {
			fmt.Fprintf(&text, "\n%s more; --limit 0 prints all.\n", Count(len(res.GetSetbacks())-i, "first hop"))
			break
		}
		fate := "has only a worse route now"
		if s.GetLost() {
			fate = "is no first hop now"
		}
		fmt.Fprintf(&text, "\nAS%d %s. With every link up its route is %s.\n",
			s.GetRoute().GetFirstHop(), fate, numbers(s.GetRoute().GetPath()))
		for _, f := range s.GetFailures() {
			state := "down"
			if f.GetDrained() {
				state = "drained"
			}
			fmt.Fprintf(&text, "  Link %d-%d is %s: %s at %s, %s ago.\n", f.GetLink().GetA(), f.GetLink().GetB(),
				state, testimony(from, f), f.GetSince().AsTime().Local().Format(time.DateTime), age(f.GetSince()))
		}
	}
	_, err := io.WriteString(w, text.String())
	return err
}

func testimony(self region.ASN, f *adminpb.Failure) string {
	switch reporter, via := region.ASN(f.GetReporter()), region.ASN(f.GetVia()); {
	case reporter == self:
		return "this node noticed it"
	case via == 0 || via == reporter:
		return fmt.Sprintf("%v said so", reporter)
	default:
		return fmt.Sprintf("%v said so, in the record of %v,", reporter, via)
	}
}

func numbers(path []uint32) string { return strings.Trim(fmt.Sprint(path), "[]") }
