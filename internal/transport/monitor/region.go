package monitor

import (
	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/pki"
)

// Region reports what a node and a distributor both have for a region.
func Region(sink Sink, id *pki.Identity, store *graphsync.Store) {
	for _, kind := range graphsync.Kinds {
		sink.Gauge("dtia_document_sequence", "Version of the latest document of each kind held; 0 for none.",
			float64(graphsync.VersionOf(store.Latest(kind)).Sequence), "region", id.Region, "kind", string(kind))
	}
	conflict := 0.0
	if store.Conflict() != "" {
		conflict = 1
	}
	sink.Gauge("dtia_document_conflict", "1 while a conflict between two documents with one number is open.",
		conflict, "region", id.Region)
	sink.Gauge("dtia_certificate_expiry_timestamp_seconds", "When this host's certificate expires.",
		float64(id.Expiry().Unix()), "region", id.Region)
}
