package scenario

import (
	"strings"

	"github.com/dtia-routing/dtia/internal/route/forward"
	"github.com/dtia-routing/dtia/proto/adminpb"
)

// DeliveryOf returns the fate of a probe as a node tells it.
func DeliveryOf(res *adminpb.ProbeResponse) Delivery {
	return Delivery{
		Delivered: res.GetOutcome() == adminpb.ProbeOutcome_PROBE_OUTCOME_DELIVERED,
		Detail:    strings.TrimPrefix(strings.TrimPrefix(forward.Summary(res), "delivered "), "dropped "),
	}
}
