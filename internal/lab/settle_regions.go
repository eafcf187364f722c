package lab

import (
	"context"
	"time"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
)

// WaitRegions is Wait for the nodes of several regions, and their borders.
func (s *Settler) WaitRegions(
	ctx context.Context, nodes map[directory.Presence]Observer, w *scenario.World, works scenario.Works,
	limit time.Duration,
) error {
	return s.wait(ctx, nodes, expectation{world: w, works: works, directory: true}, limit)
}
