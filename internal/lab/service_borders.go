package lab

import (
	"context"
	"maps"
	"slices"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/web"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// borderStatuses asks each running node of a lab with regions for its border links, and joins the views of their ends.
func borderStatuses(ctx context.Context, live Live) (statuses []*adminpb.BorderStatus) {
	if _, ok := live.(*Regions); !ok {
		return nil
	}
	views := map[web.Border]*adminpb.Neighbor{}
	for _, p := range live.Presences() {
		// A node that has crashed, or does not answer, is listed as such. Its neighbours tell of its links.
		node, err := live.Admin(p)
		if err != nil {
			continue
		}
		res, _ := node.Neighbors(ctx, &adminpb.NeighborsRequest{})
		for _, n := range res.GetNeighbors() {
			b := web.NewBorder(p, directory.Presence{AS: region.ASN(n.GetAsn()), Region: n.GetRegion()})
			replaces := views[b] == nil || views[b].GetState() == adminpb.LinkState_LINK_STATE_UP ||
				n.GetState() == adminpb.LinkState_LINK_STATE_DRAINED
			if n.GetRegion() != "" && replaces {
				views[b] = n
			}
		}
	}
	for _, b := range slices.SortedFunc(maps.Keys(views), web.Border.Compare) {
		status := &adminpb.BorderStatus{
			A: uint32(b.A.AS), ARegion: b.A.Region, B: uint32(b.B.AS), BRegion: b.B.Region, State: views[b].GetState(),
		}
		if status.GetState() != adminpb.LinkState_LINK_STATE_UP {
			status.Reason = views[b].GetReason()
		}
		statuses = append(statuses, status)
	}
	return statuses
}
