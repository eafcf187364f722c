package graphreport

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/dtia-routing/dtia/region"
)

// Format is a way to write a graph.
type Format string

// The formats.
const (
	ASRel   Format = "as-rel"
	JSON    Format = "json"
	DOT     Format = "dot"
	Mermaid Format = "mermaid"
)

// MermaidLinks is the most links that Mermaid draws by default.
const MermaidLinks = 500

// ParseFormat reads a format's name. Without one it goes by the extension of
// the output's path, and falls back to as-rel.
func ParseFormat(name, path string) (Format, error) {
	if name == "" {
		switch filepath.Ext(strings.TrimSuffix(strings.ToLower(path), ".gz")) {
		case ".json":
			return JSON, nil
		case ".dot", ".gv":
			return DOT, nil
		case ".mmd", ".mermaid":
			return Mermaid, nil
		default:
			return ASRel, nil
		}
	}
	f := Format(strings.ToLower(name))
	if !slices.Contains([]Format{ASRel, JSON, DOT, Mermaid}, f) {
		return "", fmt.Errorf("%.40q is not an export format: use as-rel, json, dot or mermaid", name)
	}
	return f, nil
}

// Write writes g in the format.
func (f Format) Write(w io.Writer, g *region.Graph) error {
	out := bufio.NewWriter(w) // It keeps the first error for Flush.
	switch f {
	case JSON:
		return writeJSON(w, g)
	case DOT:
		writeDOT(out, g)
	case Mermaid:
		writeMermaid(out, g)
	default:
		return g.WriteText(w)
	}
	return out.Flush()
}

func writeJSON(w io.Writer, g *region.Graph) error {
	type as struct {
		AS       region.ASN `json:"as"`
		Tier1    bool       `json:"tier1,omitempty"`
		Endpoint string     `json:"endpoint,omitempty"`
	}
	h := g.Header()
	ases, links := make([]as, 0, g.Len()), make([]Link, 0, g.NumLinks())
	for _, a := range g.ASNs() {
		ases = append(ases, as{a, isTier1(g, a), h.Endpoints[a]})
	}
	for a := range g.Arcs() {
		links = append(links, LinkOf(a))
	}
	return json.NewEncoder(w).Encode(struct {
		Region        string `json:"region"`
		Sequence      uint64 `json:"sequence"`
		AnnounceStubs bool   `json:"announce_stubs"`
		ASes          []as   `json:"ases"`
		Links         []Link `json:"links"`
	}{h.Region, h.Sequence, h.AnnounceStubs, ases, links})
}

func isTier1(g *region.Graph, a region.ASN) bool {
	_, ok := slices.BinarySearch(g.Header().Tier1, a)
	return ok
}
