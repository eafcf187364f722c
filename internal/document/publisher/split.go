package publisher

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/ingest/registry"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/internal/text/outfile"
	"github.com/dtia-routing/dtia/internal/text/textfmt"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/region"
)

// SplitOptions say where a split goes.
type SplitOptions struct {
	Dir string
	// Keys is the folder that holds a keys folder for each region. Those that are missing are made.
	Keys string
	// Endpoints names a file with rows of AS@REGION and host:port, or is "".
	Endpoints string
	// Inputs are the files that must not be overwritten.
	Inputs []string
}

// Split describes the regions that a graph was split into.
type Split struct {
	ASes           int           `json:"ases"`
	Links          int           `json:"links"`
	Placed         int           `json:"placed_by_neighbor"`
	SharedBorders  int           `json:"shared_borders"`
	PrivateBorders int           `json:"private_borders"`
	Regions        []SplitRegion `json:"regions"`
	Dir            string        `json:"directory"`
}

// SplitRegion is the size of one region's graph.
type SplitRegion struct {
	Name      string `json:"name"`
	Members   int    `json:"members"`
	Presences int    `json:"presences"`
	Links     int    `json:"links"`
}

// WriteSplit writes, for each region, NAME.txt and the signed NAME.directory, and homes.csv and borders.csv for all.
func WriteSplit(g *region.Graph, homes map[region.ASN]string, o SplitOptions) (*Split, error) {
	layout, err := directory.Split(g, homes)
	if err != nil {
		return nil, err
	}
	endpoints, err := nodeEndpoints(g, layout, o.Endpoints)
	if err != nil {
		return nil, err
	}
	keys := func(name string) pki.Dir { return pki.Dir(filepath.Join(o.Keys, name)) }
	for _, r := range layout.Regions {
		if _, err := os.Stat(string(keys(r.Name))); errors.Is(err, fs.ErrNotExist) {
			if err := keys(r.Name).Init(r.Name); err != nil {
				return nil, err
			}
		}
	}
	full, err := layout.Addressed(keys, func(p directory.Presence) string { return endpoints[p] })
	if err != nil {
		return nil, err
	}
	s := &Split{
		ASes: g.Len(), Links: g.NumLinks(), Placed: layout.Placed, PrivateBorders: len(layout.Private), Dir: o.Dir,
	}
	files := s.tables(g, layout)
	for _, r := range layout.Regions {
		part := layout.Graphs[r.Name]
		s.Regions = append(s.Regions, SplitRegion{r.Name, len(r.Members), len(r.Presences), part.NumLinks()})
		if files[r.Name+".txt"], err = graphText(part, endpoints); err != nil {
			return nil, err
		}
		// Of a region that someone else runs, the folder has only ca.crt and signing.pub.
		if key, err := keys(r.Name).SigningKey(); err == nil {
			if files[r.Name+".directory"], err = full.Sign(r.Name, 1, key); err != nil {
				return nil, err
			}
		} else if !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
	}
	return s, writeAll(o, files)
}

// nodeEndpoints gives the graph's own endpoints to the nodes at home, and adds those of a file.
func nodeEndpoints(g *region.Graph, layout *directory.Layout, path string) (map[directory.Presence]string, error) {
	endpoints := map[directory.Presence]string{}
	atHome := func(p directory.Presence) directory.Presence {
		if p.Region == "" {
			p.Region, _ = layout.Home(p.AS)
		}
		return p
	}
	for a, endpoint := range g.Header().Endpoints {
		endpoints[atHome(directory.Presence{AS: a})] = endpoint
	}
	if path == "" {
		return endpoints, nil
	}
	given, err := registry.ReadColumn(path, registry.Endpoints, func(text string) (directory.Presence, error) {
		p, err := directory.ParsePresence(text)
		p = atHome(p)
		if err == nil && (layout.Region(p.Region) == nil || !layout.Region(p.Region).Holds(p.AS)) {
			err = fmt.Errorf("the split has no node %v", p)
		}
		return p, err
	}, parseEndpoint)
	maps.Copy(endpoints, given)
	return endpoints, err
}

func parseEndpoint(text string) (string, error) { return text, quicnet.CheckEndpoint(text) }

func graphText(g *region.Graph, endpoints map[directory.Presence]string) ([]byte, error) {
	h := g.Header()
	h.Endpoints = map[region.ASN]string{}
	for p, endpoint := range endpoints {
		if p.Region == h.Region {
			h.Endpoints[p.AS] = endpoint
		}
	}
	g, err := g.WithHeader(h)
	if err != nil {
		return nil, err
	}
	var text bytes.Buffer
	err = g.WriteText(&text)
	return text.Bytes(), err
}

// tables returns homes.csv and borders.csv, and counts the shared borders.
func (s *Split) tables(g *region.Graph, layout *directory.Layout) map[string][]byte {
	homes, borders := []byte("asn,region\n"), []byte("a,region_a,b,region_b,relationship\n")
	home := func(a region.ASN) string { name, _ := layout.Home(a); return name }
	for _, a := range g.ASNs() {
		homes = fmt.Appendf(homes, "%d,%s\n", a, home(a))
		nodes := layout.Presences(a)
		for i, p := range nodes {
			for _, q := range nodes[i+1:] {
				s.SharedBorders++
				borders = fmt.Appendf(borders, "%d,%s,%d,%s,%v\n", a, p.Region, a, q.Region, region.P2PAtt)
			}
		}
	}
	for _, l := range layout.Private {
		borders = fmt.Appendf(borders, "%d,%s,%d,%s,%v\n", l.A, home(l.A), l.B, home(l.B), region.P2P)
	}
	return map[string][]byte{"homes.csv": homes, "borders.csv": borders}
}

func writeAll(o SplitOptions, files map[string][]byte) error {
	err := os.MkdirAll(o.Dir, 0o755)
	for name := range files {
		if err == nil {
			err = outfile.Check(filepath.Join(o.Dir, name), o.Inputs...)
		}
	}
	for name, data := range files {
		if err == nil {
			err = outfile.Write(filepath.Join(o.Dir, name), nil, func(w io.Writer) error {
				_, err := w.Write(data)
				return err
			})
		}
	}
	return err
}

// Print writes the split for people.
func (s *Split) Print(w io.Writer) {
	rows := [][]string{{"REGION", "MEMBERS", "PRESENCES", "LINKS", "OF ALL LINKS"}}
	for _, r := range s.Regions {
		rows = append(rows, []string{
			r.Name, fmt.Sprint(r.Members), fmt.Sprint(r.Presences), fmt.Sprint(r.Links), fmt.Sprintf("%.0f%%",
				100*float64(r.Links)/float64(max(1, s.Links))),
		})
	}
	_ = textfmt.WriteTable(w, rows) // w is a buffer.
	fmt.Fprintf(w, "\nOf %d ASes, %d took a neighbour's home. Border links: %d shared, %d private.\n"+
		"Wrote the graphs, directories, homes.csv and borders.csv to %s.\n",
		s.ASes, s.Placed, s.SharedBorders, s.PrivateBorders, s.Dir)
}
