// Package importer makes one graph of routing tables, registries, ASPAs and an operator's own graph files.
//
// Each source makes claims about links. The claim of the most trusted source decides, unless it would close a
// provider cycle. The result depends on the content of the files and, among graph files only, on their order.
package importer

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/dtia-routing/dtia/internal/ingest"
	"github.com/dtia-routing/dtia/internal/ingest/relationships"
	"github.com/dtia-routing/dtia/internal/ingest/rpsl"
	"github.com/dtia-routing/dtia/region"
)

// Private says what becomes of private, documentation and reserved AS numbers outside graph files.
type Private string

// PrivateAuto keeps them if they are most of the ASes, as in a lab or a private network.
const (
	PrivateAuto Private = "auto"
	PrivateKeep Private = "keep"
	PrivateDrop Private = "drop"
)

// Options say how to read and judge the files.
type Options struct {
	ingest.Opener
	GraphFormat region.Format
	// RouteServers are left out of paths, ASPAs and aut-num objects.
	RouteServers []region.ASN
	// LocalAS, unless it is 0, is the AS whose router wrote the dumps. It is put before each path.
	LocalAS region.ASN
	Private Private
	// Tier1, if given, is not inferred.
	Tier1 []region.ASN
	// Now serves only to warn of expired ASPAs.
	Now time.Time
}

// Result is a graph with the evidence for its links.
type Result struct {
	Graph *region.Graph
	// Lone is true if the input was one graph file. Graph is then that file's, and nothing below is set.
	Lone     bool
	Files    []File
	Paths    PathCounts
	Warnings []string

	// links is ascending.
	links []*evidence
	paths *relationships.Paths
	first string // the name of the first file
}

// PathCounts says what cleaning did to the observed paths.
type PathCounts struct {
	relationships.Cleaning
	// These count distinct paths: all that are left, those shortened at a private AS, and those left out as leaks.
	Distinct int `json:"distinct"`
	Private  int `json:"private"`
	Leaked   int `json:"leaked"`
}

// importer holds what has been read.
type importer struct {
	Options
	Result
	graphs    []namedGraph
	providers map[region.ASN][]region.ASN // by ASPA
	registry  rpsl.Registry
	byLink    map[region.Link]*evidence
}

// Read reads the files, which it tells apart by their content, and merges what they say.
func Read(ctx context.Context, paths []string, o Options) (*Result, error) {
	if !slices.Contains([]Private{PrivateAuto, PrivateKeep, PrivateDrop}, o.Private) {
		return nil, fmt.Errorf("%.40q is no way to treat private AS numbers: use auto, keep or drop", o.Private)
	}
	if at := slices.Index(paths, "-"); at >= 0 && slices.Contains(paths[at+1:], "-") {
		return nil, errors.New("only one of the files can come from standard input")
	}
	im := &importer{Options: o, providers: map[region.ASN][]region.ASN{}, byLink: map[region.Link]*evidence{}}
	im.paths = &relationships.Paths{RouteServers: map[region.ASN]bool{}}
	for _, a := range o.RouteServers {
		im.paths.RouteServers[a] = true
	}
	for _, path := range paths {
		err := o.Read(path, func(in ingest.Input) error {
			in.Reader = interruptible{ctx, in.Reader}
			return im.readFile(in, len(paths) == 1)
		})
		if err != nil {
			return nil, err
		}
	}
	im.checkLocalAS()
	if !im.Lone {
		if err := im.merge(ctx); err != nil {
			return nil, err
		}
	}
	result := im.Result // A copy, so that the rest can be freed.
	return &result, nil
}

// checkLocalAS warns if there are several dumps, since none says whose it is.
func (im *importer) checkLocalAS() {
	dumps := 0
	for _, f := range im.Files {
		if f.Source == BGP {
			dumps++
		}
	}
	if im.LocalAS != 0 && dumps > 1 {
		im.warn("--local-as puts %v before the paths of all %d dumps; if one is a collector's, that makes false links "+
			"to its peers, so give your own links in a graph file instead", im.LocalAS, dumps)
	}
}

// interruptible ends the reading of a large dump when the context does.
type interruptible struct {
	ctx context.Context
	io.Reader
}

func (r interruptible) Read(p []byte) (int, error) {
	if err := r.ctx.Err(); err != nil {
		return 0, err
	}
	return r.Reader.Read(p)
}
