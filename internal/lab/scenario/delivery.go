package scenario

import (
	"fmt"
	"math"

	"github.com/dtia-routing/dtia/internal/route/forward"
	"github.com/dtia-routing/dtia/internal/route/routeview"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// DeliveryOf returns the fate of a probe as a node tells it.
func DeliveryOf(res *adminpb.ProbeResponse) Delivery {
	switch res.GetOutcome() {
	case adminpb.ProbeOutcome_PROBE_OUTCOME_DELIVERED:
		return Delivery{Delivered: true, Detail: "by " + numbers(routeview.ASNs(res.GetPath()), math.MaxInt)}
	case adminpb.ProbeOutcome_PROBE_OUTCOME_PASSIVE, adminpb.ProbeOutcome_PROBE_OUTCOME_LOST:
		return Delivery{Detail: forward.Summary(res)}
	default:
		return Delivery{Detail: fmt.Sprintf("at %v: %s", region.ASN(res.GetAt()), res.GetReason())}
	}
}
