package printout

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/dtia-routing/dtia/internal/ingest/registry"
	"github.com/dtia-routing/dtia/internal/route/forward"
	"github.com/dtia-routing/dtia/internal/route/routeview"
	"github.com/dtia-routing/dtia/internal/text/textfmt"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

func destination(res *adminpb.ProbeResponse) string {
	switch {
	case res.GetTo() == 0:
		return "an address outside the prefix map"
	case res.GetPrefix() != "":
		return fmt.Sprintf("AS%d (%s)", res.GetTo(), res.GetPrefix())
	}
	return region.ASN(res.GetTo()).String()
}

// Ping prints a probe's outcome on one line.
func Ping(w io.Writer, number int, res *adminpb.ProbeResponse) {
	if res.GetOutcome() != adminpb.ProbeOutcome_PROBE_OUTCOME_DELIVERED {
		fmt.Fprintf(w, "%d: %s\n", number, forward.Summary(res))
		return
	}
	var path strings.Builder
	fmt.Fprint(&path, res.GetFrom())
	for _, s := range res.GetSteps() {
		switch {
		case s.GetReturned():
			fmt.Fprintf(&path, " (back to %d)", s.GetAsn())
		case s.GetBorder():
			fmt.Fprintf(&path, " =%s=> %d@%s", s.GetRelationship(), s.GetAsn(), s.GetRegion())
		default:
			fmt.Fprintf(&path, " -%s-> %d", s.GetRelationship(), s.GetAsn())
		}
	}
	if res.GetStepsCut() {
		path.WriteString(" ...")
	}
	fmt.Fprintf(w, "%d: reply from %s in %.2f ms: %s\n", number, destination(res), res.GetRttMs(), path.String())
}

// PingSummary is the result of several probes.
type PingSummary struct {
	Sent      int     `json:"sent"`
	Delivered int     `json:"delivered"`
	MinMs     float64 `json:"rtt_min_ms"`
	MeanMs    float64 `json:"rtt_mean_ms"`
	MaxMs     float64 `json:"rtt_max_ms"`
	// Probes holds each ProbeResponse.
	Probes []json.RawMessage `json:"probes"`
}

// Add counts a probe.
func (s *PingSummary) Add(res *adminpb.ProbeResponse) error {
	data, err := jsonForm.Marshal(res)
	s.Sent, s.Probes = s.Sent+1, append(s.Probes, data)
	if rtt := res.GetRttMs(); res.GetOutcome() == adminpb.ProbeOutcome_PROBE_OUTCOME_DELIVERED {
		s.Delivered++
		if s.Delivered == 1 {
			s.MinMs = rtt
		}
		s.MinMs, s.MaxMs, s.MeanMs = min(s.MinMs, rtt), max(s.MaxMs, rtt), s.MeanMs+(rtt-s.MeanMs)/float64(s.Delivered)
	}
	return err
}

// Print writes the summary for people.
func (s *PingSummary) Print(w io.Writer) {
	fmt.Fprintf(w, "%d of %s delivered", s.Delivered, Count(s.Sent, "probe"))
	if s.Delivered > 0 {
		fmt.Fprintf(w, "; round trip %.2f ms at least, %.2f on average, %.2f at most", s.MinMs, s.MeanMs, s.MaxMs)
	}
	fmt.Fprintln(w, ".")
}

// Traceroute prints each step of a probe, and its outcome.
func Traceroute(w io.Writer, res *adminpb.ProbeResponse, names registry.Names) error {
	to := destination(res)
	if name := names[region.ASN(res.GetTo())]; name != "" {
		to += " (" + name + ")"
	}
	fmt.Fprintf(w, "From %s to %s:\n", names.Label(region.ASN(res.GetFrom())), to)
	regions := slices.ContainsFunc(res.GetSteps(), (*adminpb.ProbeStep).GetBorder)
	rows := [][]string{{"STEP", "AT", "BY", "RTT"}}
	if len(names) > 0 {
		rows[0] = append(rows[0], "NAME")
	}
	for i, s := range res.GetSteps() {
		at, by, rtt := region.ASN(s.GetAsn()).String(), s.GetRelationship(), "-"
		if regions {
			at += "@" + s.GetRegion()
		}
		if s.GetBorder() {
			by += " border"
		}
		if s.GetReturned() {
			by = "returned"
		}
		if s.GetRttMs() > 0 {
			rtt = fmt.Sprintf("%.2f ms", s.GetRttMs())
		}
		rows = append(rows, []string{fmt.Sprint(i + 1), at, by, rtt, names[region.ASN(s.GetAsn())]}[:len(rows[0])])
	}
	if res.GetStepsCut() {
		rows = append(rows, []string{"...", "the later steps did not fit in the packet"})
	}
	if len(rows) > 1 {
		if err := textfmt.WriteTable(w, rows); err != nil {
			return err
		}
	}
	summary := forward.Summary(res)
	_, err := fmt.Fprintf(w, "%s%s.\n", strings.ToUpper(summary[:1]), summary[1:])
	return err
}

// Lookup prints an address's longest match.
func Lookup(w io.Writer, res *adminpb.LookupResponse) error {
	text := "no prefix of the map holds it"
	if res.GetPrefix() != "" {
		text = res.GetPrefix() + ", originated by " + textfmt.Join(routeview.ASNs(res.GetOrigins()), ", ")
	}
	_, err := fmt.Fprintf(w, "%s: %s\n", res.GetAddress(), text)
	if err == nil && len(res.GetBgpRoutes()) > 0 {
		fmt.Fprintln(w, "\nBGP routes that hold it:")
		err = bgpTable(w, res.GetBgpRoutes())
	}
	return err
}
