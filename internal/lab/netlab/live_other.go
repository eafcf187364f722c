//go:build !linux

package netlab

import (
	"context"
	"net/http"

	"github.com/dtia-routing/dtia/internal/lab"
	"github.com/dtia-routing/dtia/internal/lab/netns"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/region"
)

// Open fails.
func Open(context.Context, *region.Graph, Options, *scenario.Script) (lab.Live, error) {
	return nil, netns.ErrUnavailable
}

// Handler returns rest.
func Handler(_ lab.Live, rest http.Handler) http.Handler { return rest }
