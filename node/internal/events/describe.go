package events

import (
	"fmt"
	"strings"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/internal/route/routeview"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// Sent tells of a frame that went to some neighbours.
func (b *Bus) Sent(f *flood.Frame, to []region.ASN) {
	if f.Packets() > 0 && len(to) > 0 {
		b.Emit(packetEvent(adminpb.EventKind_EVENT_KIND_SENT, "told "+routeview.Some(to), f, to))
	}
}

// Received tells of a frame that was applied.
func (b *Bus) Received(f *flood.Frame, from region.ASN) {
	if f.Packets() > 0 {
		b.Emit(packetEvent(adminpb.EventKind_EVENT_KIND_RECEIVED, from.String()+" says", f, []region.ASN{from}))
	}
}

func packetEvent(kind adminpb.EventKind, who string, f *flood.Frame, neighbors []region.ASN) *adminpb.Event {
	var origins []region.ASN
	for _, r := range f.Records {
		origins = append(origins, r.Origin)
	}
	var parts []string
	if len(f.LinkDown) > 0 {
		parts = append(parts, routeview.Some(f.LinkDown)+" down")
	}
	if len(f.LinkUp) > 0 {
		parts = append(parts, routeview.Some(f.LinkUp)+" up")
	}
	if len(origins) > 0 {
		parts = append(parts, "new record of "+routeview.Some(origins))
	}
	return &adminpb.Event{
		Kind: kind, Text: fmt.Sprintf("%s: %s", who, strings.Join(parts, "; ")),
		Neighbors: routeview.Numbers(neighbors), Records: routeview.Numbers(origins),
		LinkDown: routeview.Links(f.LinkDown), LinkUp: routeview.Links(f.LinkUp),
	}
}

// Reachability describes a change of table, or returns nil if both tables reach the same ASes.
func (b *Bus) Reachability(old, now *pathset.Table) *adminpb.Event {
	lost, gained := pathset.ReachChanges(old, now, pathset.Query{})
	var parts []string
	if len(lost) > 0 {
		parts = append(parts, "lost "+routeview.Some(lost))
	}
	if len(gained) > 0 {
		parts = append(parts, "gained "+routeview.Some(gained))
	}
	if len(parts) == 0 {
		return nil
	}
	return &adminpb.Event{
		Time: timestamppb.Now(), Asn: uint32(b.self), Kind: adminpb.EventKind_EVENT_KIND_REACHABILITY,
		Text: fmt.Sprintf("%s; %d ASes reachable", strings.Join(parts, "; "), routeview.Reachable(now)),
		Lost: routeview.Numbers(lost), Gained: routeview.Numbers(gained),
	}
}
