package policystudy

import (
	"encoding/json"
	"errors"
	"fmt"
	"strconv"

	"github.com/dtia-routing/dtia/pathset/policy"
	"github.com/dtia-routing/dtia/region"
)

// printer is one worker's state.
type printer struct {
	Job
	from []region.Index
	// several is set if there is more than one destination.
	several  bool
	routes   *policy.Inference
	shortest []int32
	hops     []region.Index
}

type destinationJSON struct {
	To      region.ASN  `json:"to"`
	Policy  string      `json:"policy"`
	Summary Tally       `json:"summary"`
	Routes  []routeJSON `json:"routes,omitzero"`
}

type routeJSON struct {
	From      region.ASN     `json:"from"`
	Class     string         `json:"class"`
	Hops      int            `json:"hops"`
	FirstHops []region.ASN   `json:"first_hops"`
	Shortest  int32          `json:"shortest,omitempty"`
	Paths     [][]region.ASN `json:"paths,omitempty"`
}

const (
	summaryRow = "%-10v %9v %11v %8v %7v %8v %7v %7v %9v"
	routeRow   = "%-10v %-10v %-12v %4v  "
)

func (j Job) heading() string {
	switch {
	case j.Format != Text:
		return ""
	case j.Summary:
		return fmt.Sprintf(summaryRow, "TO", "REACHABLE", "UNREACHABLE", "CUSTOMER",
			"PEER", "PROVIDER", "LATERAL", "TIED", "MEAN HOPS") +
			j.ifInflation("  INFLATED") + "\n"
	}
	return fmt.Sprintf(routeRow, "TO", "FROM", "ROUTE", "HOPS") + j.ifInflation("SHORTEST  ") + "FIRST HOPS\n"
}

func (j Job) ifInflation(text string) string {
	if j.Inflation {
		return text
	}
	return ""
}

func (p *printer) destination(to region.Index) (output, error) {
	if errors.Is(p.routes.Solve(to), policy.ErrCycle) {
		return output{tally: Tally{skipped: []region.ASN{p.Graph.ASN(to)}}}, nil
	}
	if p.Inflation {
		p.shortest = p.routes.AppendShortest(p.shortest[:0], to)
	}
	out := output{tally: p.tally(to)}
	whole := destinationJSON{To: p.Graph.ASN(to), Policy: p.Policy.String(), Summary: out.tally}
	if !p.Summary {
		whole.Routes = []routeJSON{}
		for _, i := range p.from {
			r, ok := p.routes.Route(i)
			if !ok || i == to {
				continue
			}
			p.hops = p.routes.AppendFirstHops(p.hops[:0], i)
			switch p.Format {
			case JSON:
				whole.Routes = append(whole.Routes, p.jsonRoute(i, r))
			case TSV:
				out.text = p.appendTSV(out.text, whole.To, i, r)
			default:
				out.text = p.appendText(out.text, whole.To, i, r)
			}
		}
	}
	if p.Format == JSON {
		text, err := json.Marshal(whole)
		return output{append(text, '\n'), out.tally}, err
	}
	if p.Summary {
		out.text = p.summary(whole.To, out.tally)
	}
	return out, nil
}

func (p *printer) summary(to region.ASN, t Tally) []byte {
	row, inflated := summaryRow, "%10d"
	if p.Format == TSV {
		row, inflated = "%v\t%v\t%v\t%v\t%v\t%v\t%v\t%v\t%v", "\t%d"
	}
	text := fmt.Appendf(nil, row, uint32(to), t.Reachable, t.Unreachable,
		t.Customer, t.Peer, t.Provider, t.Lateral, t.Tied,
		strconv.FormatFloat(t.mean(t.Hops), 'f', 3, 64))
	if p.Inflation {
		text = fmt.Appendf(text, inflated, t.inflated())
	}
	return append(text, '\n')
}

func (p *printer) jsonRoute(i region.Index, r policy.Route) routeJSON {
	route := routeJSON{From: p.Graph.ASN(i), Class: r.Class.String(), Hops: r.Hops, Paths: p.paths(i)}
	for _, hop := range p.hops {
		route.FirstHops = append(route.FirstHops, p.Graph.ASN(hop))
	}
	if p.Inflation {
		route.Shortest = p.shortest[i]
	}
	return route
}

func (p *printer) paths(i region.Index) (paths [][]region.ASN) {
	if len(p.From) == 0 {
		return nil
	}
	for path := range p.routes.Paths(i) {
		if len(paths) == p.Paths {
			break
		}
		paths = append(paths, path)
	}
	return paths
}

func appendField(text []byte, number int64, end byte) []byte {
	return append(strconv.AppendInt(text, number, 10), end)
}

// appendHops appends the first hops, joined by commas, and then end.
func (p *printer) appendHops(text []byte, end byte) []byte {
	for _, hop := range p.hops {
		text = appendField(text, int64(p.Graph.ASN(hop)), ',')
	}
	text[len(text)-1] = end
	return text
}

func (p *printer) appendTSV(text []byte, to region.ASN, i region.Index, r policy.Route) []byte {
	if p.several {
		text = appendField(text, int64(to), '\t')
	}
	text = appendField(text, int64(p.Graph.ASN(i)), '\t')
	text = append(append(text, r.Class.String()...), '\t')
	text = appendField(text, int64(r.Hops), '\t')
	if p.Inflation {
		return appendField(p.appendHops(text, '\t'), int64(p.shortest[i]), '\n')
	}
	return p.appendHops(text, '\n')
}

func (p *printer) appendText(text []byte, to region.ASN, i region.Index, r policy.Route) []byte {
	text = fmt.Appendf(text, routeRow, uint32(to), uint32(p.Graph.ASN(i)), r.Class, r.Hops)
	if p.Inflation {
		text = fmt.Appendf(text, "%8d  ", p.shortest[i])
	}
	text = p.appendHops(text, '\n')
	for _, path := range p.paths(i) {
		text = append(text, "    "...)
		for _, a := range path {
			text = appendField(text, int64(a), ' ')
		}
		text[len(text)-1] = '\n'
	}
	return text
}
