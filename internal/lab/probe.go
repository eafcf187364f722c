package lab

import (
	"context"

	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// Prober is the part of a node's admin API that sends probes.
type Prober interface {
	Probe(context.Context, *adminpb.ProbeRequest) (*adminpb.ProbeResponse, error)
}

// Probe has a settled node send a probe. One that is lost, as on a lossy link, is sent again a few times.
func Probe(ctx context.Context, from Prober, to region.ASN) (scenario.Delivery, error) {
	const tries = 4
	for try := 1; ; try++ {
		res, err := from.Probe(ctx, &adminpb.ProbeRequest{To: uint32(to)})
		if err != nil || res.GetOutcome() != adminpb.ProbeOutcome_PROBE_OUTCOME_LOST || try == tries {
			return scenario.DeliveryOf(res), err
		}
	}
}
