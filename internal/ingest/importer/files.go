package importer

import (
	"fmt"
	"net/netip"

	"github.com/dtia-routing/dtia/internal/ingest"
	"github.com/dtia-routing/dtia/internal/ingest/mrt"
	"github.com/dtia-routing/dtia/internal/ingest/rpki"
	"github.com/dtia-routing/dtia/internal/text/textfile"
	"github.com/dtia-routing/dtia/internal/text/textfmt"
	"github.com/dtia-routing/dtia/region"
)

// maxPrefixes is the greatest number of distinct prefixes in one dump, some forty times the Internet's.
const maxPrefixes = 50_000_000

// File describes an input. Only the counts that suit its Source are set.
type File struct {
	Name     string `json:"name"`
	Source   Source `json:"source"`
	Links    int    `json:"links,omitempty"`
	ASPAs    int    `json:"aspas,omitempty"`
	Routes   int    `json:"routes,omitempty"`
	Prefixes int    `json:"prefixes,omitempty"`
	Objects  int    `json:"objects,omitempty"`
	ingest.Faults
}

type namedGraph struct {
	*region.Graph
	name string
	// tier1 includes the ASes that the file names as such and has no link of.
	tier1 []region.ASN
}

func (im *importer) readFile(in ingest.Input, alone bool) (err error) {
	file := File{Name: textfmt.Name(in.Name)}
	switch in.Format {
	case textfile.MRT, textfile.BGPDump:
		err = im.readRoutes(in, &file)
	case textfile.RPSL:
		err = im.readRegistry(in, &file)
	case textfile.JSON:
		err = im.readASPAs(in, &file)
	case textfile.Other:
		if alone {
			im.Graph, err = region.Read(in, in.Name, region.WithFormat(im.GraphFormat))
			im.Lone, im.first = true, file.Name
			return err
		}
		err = im.readGraph(in, &file)
	}
	if err != nil {
		return err
	}
	if file.Links+file.ASPAs+file.Routes+file.Objects == 0 && file.Source != GraphFile {
		im.warn("%s: it holds no %s, so it adds nothing", file.Name, sources[file.Source].items)
	}
	im.Files = append(im.Files, file)
	return nil
}

func (im *importer) warn(format string, args ...any) {
	im.Warnings = append(im.Warnings, fmt.Sprintf(format, args...))
}

func (im *importer) readGraph(in ingest.Input, file *File) error {
	var tier1 []region.ASN
	var fatal *region.Flaw
	g, err := region.Read(in, in.Name, region.WithFormat(im.GraphFormat), region.WithFlaws(func(f region.Flaw) {
		if f.Kind == region.AbsentTier1 {
			tier1 = append(tier1, f.Arc.From)
		} else if f.Kind.Fatal() && (fatal == nil || f.Line < fatal.Line) {
			fatal = &f
		}
	}))
	if err != nil {
		return err
	}
	if fatal != nil {
		return &textfile.Error{
			File: file.Name, Line: fatal.Line, Err: fmt.Errorf("%v; 'dtia graph check' lists all such lines", fatal),
		}
	}
	file.Source, file.Links = GraphFile, g.NumLinks()
	im.graphs = append(im.graphs, namedGraph{g, file.Name, append(tier1, g.Header().Tier1...)})
	return nil
}

func (im *importer) readASPAs(in ingest.Input, file *File) error {
	f, err := rpki.Read(in, rpki.ASPAs)
	if err != nil {
		return err
	}
	for customer, providers := range f.Providers {
		im.providers[customer] = append(im.providers[customer], providers...)
	}
	file.Source, file.ASPAs, file.Faults = ASPA, f.Entries, f.Faults
	im.Warnings = append(im.Warnings, f.Warnings(im.Now)...)
	return nil
}

func (im *importer) readRegistry(in ingest.Input, file *File) error {
	f, err := in.Dump()
	if err != nil {
		return err
	}
	stats, err := im.registry.Read(f)
	file.Source, file.Objects, file.Faults = RPSL, stats.Objects, stats.Faults
	im.Warnings = append(im.Warnings, stats.Warnings(file.Name)...)
	return err
}

func (im *importer) readRoutes(in ingest.Input, file *File) error {
	f, err := in.Dump()
	if err != nil {
		return err
	}
	var prefixes prefixSet
	var path []region.ASN
	stats, err := mrt.Read(f, func(r *mrt.Route) error {
		prefixes.add(r.Prefix)
		if prefixes.len() > maxPrefixes {
			return fmt.Errorf("there are more than the limit of %d prefixes", maxPrefixes)
		}
		if r.Multicast {
			return nil
		}
		path = path[:0]
		if im.LocalAS != 0 {
			path = append(path, im.LocalAS)
		}
		// Over iBGP the peer does not put itself in the path. Otherwise one that is missing is a route server.
		if r.Internal && r.Peer != 0 {
			path = append(path, r.Peer)
		}
		path = append(path, r.Path...)
		return im.paths.Add(path)
	})
	file.Source, file.Routes, file.Prefixes, file.Faults = BGP, stats.Routes, prefixes.len(), stats.Faults
	im.Warnings = append(im.Warnings, stats.Warnings(file.Name)...)
	return err
}

// prefixSet counts distinct prefixes. Its keys are small and hold no pointers, unlike netip.Prefix.
type prefixSet struct {
	last netip.Prefix
	ipv4 map[[5]byte]struct{}
	ipv6 map[[17]byte]struct{}
}

func (s *prefixSet) len() int { return len(s.ipv4) + len(s.ipv6) }

func (s *prefixSet) add(p netip.Prefix) {
	if p == s.last {
		return
	}
	if s.ipv4 == nil {
		s.ipv4, s.ipv6 = map[[5]byte]struct{}{}, map[[17]byte]struct{}{}
	}
	var key [17]byte
	address := p.Addr().As16()
	copy(key[:], address[:])
	key[16], s.last = byte(p.Bits()), p
	if p.Addr().Is4() {
		s.ipv4[[5]byte(key[12:])] = struct{}{}
	} else {
		s.ipv6[key] = struct{}{}
	}
}
