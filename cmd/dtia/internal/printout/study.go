package printout

import (
	"fmt"
	"io"
	"math"
	"time"

	"github.com/dtia-routing/dtia/internal/route/routeview"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// maxPaths bounds the paths that a Study lists, of which there can be exponentially many.
const maxPaths = 100_000

// Question is what a user asks of a graph file.
type Question struct {
	From, To region.ASN // To may be 0
	Failed   []region.Link
	Query    pathset.Query
	Paths    int // how many to list
}

// Study is the answer to a Question.
type Study struct {
	From            region.ASN `json:"from"`
	Reachable       int        `json:"reachable"`
	FirstHopEntries int        `json:"first_hop_entries"`
	ComputeMs       float64    `json:"compute_ms"`
	*Answer

	table  *pathset.Table
	query  pathset.Query
	detail *adminpb.Destination
}

// Answer is the part of a Study about one destination.
type Answer struct {
	To        region.ASN     `json:"to"`
	FirstHops []uint32       `json:"first_hops"`
	BestHops  []uint32       `json:"best_hops"`
	Routes    []RouteJSON    `json:"routes"`
	Paths     [][]region.ASN `json:"paths"`
	Reason    string         `json:"reason,omitempty"`
}

// RouteJSON is the best route by one first hop.
type RouteJSON struct {
	FirstHop uint32   `json:"first_hop"`
	Class    string   `json:"class"`
	Backup   bool     `json:"backup"`
	Path     []uint32 `json:"path"`
}

// NewStudy answers a question. It refuses ASes and links that the graph lacks.
func NewStudy(g *region.Graph, q Question) (*Study, error) {
	if err := q.check(g); err != nil {
		return nil, err
	}
	began := time.Now()
	table, err := pathset.Compute(g, q.From, pathset.View{Down: q.Failed})
	if err != nil {
		return nil, err
	}
	s := &Study{From: q.From, ComputeMs: float64(time.Since(began).Microseconds()) / 1000, table: table, query: q.Query}
	s.Reachable, s.FirstHopEntries = table.Reachable(q.Query), table.Entries(q.Query)
	if q.To == 0 {
		return s, nil
	}
	s.detail = routeview.Detail(table, q.To, q.Query)
	s.Answer = &Answer{
		q.To, s.detail.GetFirstHops(), append([]uint32{}, s.detail.GetBestHops()...),
		[]RouteJSON{}, [][]region.ASN{}, s.detail.GetReason(),
	}
	for _, r := range s.detail.GetRoutes() {
		s.Routes = append(s.Routes, RouteJSON{r.GetFirstHop(), r.GetClass(), r.GetBackup(), r.GetPath()})
	}
	for path := range table.Paths(q.To, q.Query) {
		if len(s.Paths) == q.Paths {
			break
		}
		s.Paths = append(s.Paths, path)
	}
	return s, nil
}

func (q Question) check(g *region.Graph) error {
	switch {
	case q.To != 0 && !g.Has(q.To):
		return fmt.Errorf("%v is not in the graph", q.To)
	case q.To == q.From:
		return fmt.Errorf("%v is both the source and the destination", q.To)
	case q.Paths < 0 || q.Paths > maxPaths:
		return fmt.Errorf("at most %d paths can be listed", maxPaths)
	}
	for _, l := range q.Failed {
		if _, ok := g.Rel(l.A, l.B); !ok {
			return fmt.Errorf("link %v is not in the graph", l)
		}
	}
	return nil
}

// Unreachable reports whether a destination was asked for and has no first hop.
func (s *Study) Unreachable() bool { return s.Answer != nil && len(s.FirstHops) == 0 }

// Print writes the study for people, with at most limit rows unless that is 0.
func (s *Study) Print(w io.Writer, limit int) error {
	if s.Answer == nil {
		return s.printTable(w, limit)
	}
	if err := Routes(w, s.From, s.detail, limit); err != nil || len(s.Paths) == 0 {
		return err
	}
	fmt.Fprintln(w, "\nShortest valid paths:")
	for _, path := range s.Paths {
		fmt.Fprintln(w, " ", Path(s.table.Graph(), path))
	}
	return nil
}

func (s *Study) printTable(w io.Writer, limit int) error {
	arcs := 0
	for range s.table.Arcs() {
		arcs++
	}
	fmt.Fprintf(w, "%v reaches %d of %s. P(X) has %s and FH(X) %s, computed in %.3g ms.\n\n",
		s.From, s.Reachable, Count(s.table.Graph().Len()-1, "other AS"), Count(arcs, "arc"),
		Count(s.FirstHopEntries, "first hop"), s.ComputeMs)
	if limit == 0 {
		limit = math.MaxInt
	}
	list, more := routeview.List(s.table, s.query, 0, limit)
	return Destinations(w, list, more)
}
