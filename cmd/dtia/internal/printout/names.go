package printout

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/dtia-routing/dtia/internal/ingest/registry"
	"github.com/dtia-routing/dtia/internal/route/routeview"
	"github.com/dtia-routing/dtia/internal/text/textfmt"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// WhyASes returns the ASes that Why mentions under the same limit.
func WhyASes(res *adminpb.WhyResponse, limit int) []region.ASN {
	d, setbacks := res.GetDestination(), res.GetSetbacks()
	ases := slices.Concat([]uint32{res.GetFrom(), d.GetAsn()}, d.GetBestHops(), res.GetLookup().GetOrigins())
	for _, r := range d.GetRoutes()[:min(len(d.GetBestHops()), maxRoutes)] {
		ases = append(ases, r.GetPath()...)
	}
	if limit > 0 {
		setbacks = setbacks[:min(limit, len(setbacks))]
	}
	for _, s := range setbacks {
		ases = append(ases, s.GetRoute().GetPath()...)
		for _, f := range s.GetFailures() {
			ases = append(ases, f.GetLink().GetA(), f.GetLink().GetB(), f.GetReporter(), f.GetVia())
		}
	}
	return append(routeview.ASNs(ases), ProbeASes(res.GetProbe())...)
}

// ProbeASes returns a probe's ends and the ASes that it came to.
func ProbeASes(res *adminpb.ProbeResponse) []region.ASN {
	ases := []uint32{res.GetFrom(), res.GetTo()}
	for _, s := range res.GetSteps() {
		ases = append(ases, s.GetAsn())
	}
	return routeview.ASNs(ases)
}

// Names prints a table of names after an empty line, if there are any.
func Names(w io.Writer, names registry.Names) error {
	if len(names) == 0 {
		return nil
	}
	var rows [][]string
	for _, a := range slices.Sorted(maps.Keys(names)) {
		rows = append(rows, []string{a.String(), names[a]})
	}
	fmt.Fprintln(w)
	return textfmt.WriteTable(w, rows)
}

// NamedJSON is JSON with a further key, "names".
func NamedJSON(w io.Writer, m proto.Message, names registry.Names) error {
	data, err := jsonForm.Marshal(m)
	if err != nil {
		return err
	}
	var fields map[string]json.RawMessage
	if err = json.Unmarshal(data, &fields); err != nil {
		return err
	}
	if fields["names"], err = json.Marshal(names); err != nil {
		return err
	}
	return textfmt.WriteJSON(w, fields)
}
