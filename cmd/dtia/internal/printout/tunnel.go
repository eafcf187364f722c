package printout

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/dtia-routing/dtia/internal/route/dataplane"
	"github.com/dtia-routing/dtia/proto/adminpb"
)

// tunnelRows returns the rows of a status that sum a tunnel up. Rare counts stand only if they are not 0.
func tunnelRows(t *adminpb.TunnelStatus) [][]string {
	var done, dropped []string
	for i := range len(dataplane.Counts{}) {
		switch c := dataplane.Counter(i); {
		case c <= dataplane.Delivered || t.GetPackets()[c.String()] > 0:
			done = append(done, fmt.Sprint(t.GetPackets()[c.String()], " ", c))
		case t.GetDropped()[c.String()] > 0:
			dropped = append(dropped, fmt.Sprint(t.GetDropped()[c.String()], " ", c))
		}
	}
	device := cmp.Or(t.GetDevice(), "in memory")
	return [][]string{
		{"Tunnel", fmt.Sprintf("%s, MTU %d, %d KiB kept for replay", device, t.GetMtu(), t.GetKeptBytes()>>10)},
		{"IP packets", strings.Join(done, ", ")},
		{"IP dropped", cmp.Or(strings.Join(dropped, ", "), "none")},
	}
}
