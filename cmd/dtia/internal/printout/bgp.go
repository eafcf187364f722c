package printout

import (
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/dtia-routing/dtia/internal/route/forward"
	"github.com/dtia-routing/dtia/internal/text/textfmt"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// BGPRoutes prints routes, one a line. If there are more, it says so and how to see them.
func BGPRoutes(w io.Writer, list *adminpb.BGPRoutes, howToSeeAll string) error {
	if list.GetTotal() == 0 {
		_, err := fmt.Fprintln(w, "No routes.")
		return err
	}
	err := bgpTable(w, list.GetRoutes())
	if shown := len(list.GetRoutes()); uint64(shown) < list.GetTotal() {
		fmt.Fprintf(w, "\nThese are the first %d of %d; %s.\n", shown, list.GetTotal(), howToSeeAll)
	}
	return err
}

func bgpTable(w io.Writer, routes []*adminpb.BGPRoute) error {
	rows := [][]string{{"PREFIX", "NEIGHBOR", "SESSION", "AS PATH"}}
	received := slices.ContainsFunc(routes, func(r *adminpb.BGPRoute) bool { return r.GetVerdict() != "" })
	if received {
		rows[0] = []string{"PREFIX", "NEIGHBOR", "NEXT HOP", "AS PATH", "STATUS"}
	}
	for _, r := range routes {
		address := cmp.Or(r.GetNextHop(), r.GetAddress())
		row := []string{r.GetPrefix(), region.ASN(r.GetNeighbor()).String(), address, numbers(r.GetPath())}
		if r.GetOrigin() == 0 {
			row[3] += " (ends in a set)"
		}
		if r.GetReason() != "" {
			row = append(row, "refused: "+r.GetReason())
		} else if received {
			row = append(row, r.GetVerdict())
		}
		rows = append(rows, row)
	}
	return textfmt.WriteTable(w, rows)
}

// RoutesOfOrigin prints, after a blank line, a gateway's BGP routes of one AS, if it has any.
func RoutesOfOrigin(w io.Writer, origin uint32, list *adminpb.BGPRoutes) error {
	if list.GetTotal() == 0 {
		return nil
	}
	fmt.Fprintf(w, "\nBGP has brought %s that AS%d originates:\n", Count(int(list.GetTotal()), "route"), origin)
	return BGPRoutes(w, list, "'dtia bgp received --origin' lists them")
}

// WhyAddress prints whose an address is, what the table says of that AS, and where a probe for it went.
func WhyAddress(w io.Writer, res *adminpb.WhyResponse, limit int) error {
	err := Lookup(w, res.GetLookup())
	if err == nil && res.GetDestination() != nil {
		fmt.Fprintln(w)
		err = Why(w, res, limit)
	}
	if err == nil && res.GetProbe() != nil {
		_, err = fmt.Fprintf(w, "\nA probe for it: %s.\n", forward.Summary(res.GetProbe()))
	}
	return err
}

// BGPStatus sums up a gateway's sessions.
func BGPStatus(s *adminpb.BGPStatus) string {
	return fmt.Sprintf("%d of %s established; %s accepted, %d refused", s.GetEstablished(),
		Count(int(s.GetSessions()), "session"), Count(int(s.GetAccepted()), "route"), s.GetRefused())
}

// BGPSession says in a phrase how a session stands.
func BGPSession(s *adminpb.BGPSession) string {
	if s.GetEstablished() {
		return fmt.Sprintf("%s accepted, %d refused, %d announced",
			Count(int(s.GetAccepted()), "route"), s.GetRefused(), s.GetAnnounced())
	}
	return cmp.Or(s.GetReason(), s.GetState())
}

// bgpRows returns a row of the table of neighbours for each BGP session with one.
func bgpRows(n *adminpb.Neighbor, role string) (rows [][]string) {
	for _, s := range n.GetBgp() {
		state := s.GetState()
		if s.GetEstablished() {
			state = "up"
		}
		rows = append(rows, []string{
			region.ASN(n.GetAsn()).String(), cmp.Or(role, "-"), state, age(s.GetSince()), fmt.Sprint(s.GetFlaps()), "-",
			"BGP " + s.GetAddress(), BGPSession(s),
		})
	}
	return rows
}
