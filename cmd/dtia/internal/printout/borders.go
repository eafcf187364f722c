package printout

import (
	"fmt"
	"io"

	"github.com/dtia-routing/dtia/internal/route/routeview"
	"github.com/dtia-routing/dtia/internal/text/textfmt"
	"github.com/dtia-routing/dtia/proto/adminpb"
)

// Lab prints a lab's nodes. With regions it then counts the border links, and lists those that are not up.
func Lab(w io.Writer, lab *adminpb.NodesResponse) error {
	borders := lab.GetBorders()
	if err := Nodes(w, lab); err != nil || len(borders) == 0 {
		return err
	}
	var failed [][]string
	for _, b := range borders {
		if b.GetState() != adminpb.LinkState_LINK_STATE_UP {
			// The ends are written as a scenario's steps take them.
			ends := fmt.Sprintf("%d@%s %d@%s", b.GetA(), b.GetARegion(), b.GetB(), b.GetBRegion())
			failed = append(failed, []string{ends, routeview.EnumName(b.GetState()), b.GetReason()})
		}
	}
	_, err := fmt.Fprintf(w, "\nBorder links up: %d/%d\n", len(borders)-len(failed), len(borders))
	if err != nil || len(failed) == 0 {
		return err
	}
	return textfmt.WriteTable(w, append([][]string{{"BORDER", "STATE", "REASON"}}, failed...))
}
