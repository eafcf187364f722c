// Package web serves the map: a page that draws a region, replays its floods
// and, for a lab, fails and repairs its links.
package web

import (
	"context"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/web/timeline"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// Source is what the page shows. Its methods must be safe for concurrent use,
// and must not wait for steps under way.
type Source interface {
	State(ctx context.Context) (State, error)
	// Routes returns the routes of one node to a destination.
	Routes(ctx context.Context, from, to region.ASN) (*adminpb.RoutesResponse, error)
	// Timeline must get a new revision whenever the State changes.
	Timeline() *timeline.Timeline
}

// Lab is a Source that the page may change.
type Lab interface {
	Source
	// Step does one line of a scenario, enters it in the timeline, and waits until the lab has settled.
	Step(ctx context.Context, line string) (*adminpb.RunResponse, error)
	Probe(ctx context.Context, from, to region.ASN) (*adminpb.ProbeResponse, error)
	// Scenario returns every step since the start as a scenario file.
	Scenario() string
}

// Fault is what is wrong with a link.
type Fault string

// The faults.
const (
	Down     Fault = "down"
	Drained  Fault = "drained"
	Impaired Fault = "impaired" // it loses, delays or limits packets, and may still be up
)

// State is a region at one moment. Nobody may change it once it is handed over.
type State struct {
	Graph *region.Graph
	// Self is the AS of a single node, or 0 for a lab.
	Self    region.ASN
	Faults  map[region.Link]Fault
	Crashed map[region.ASN]bool
	// BGP holds the ASes that are known to run BGP.
	BGP map[region.ASN]bool
	// Directory is nil without regions. With it, a lab's Graph is that of all regions, and a single node's its own.
	Directory *directory.Directory
	// Borders holds every border link that is known, with "" for one that has no fault.
	Borders map[Border]Fault
}
