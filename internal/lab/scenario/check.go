package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/dtia-routing/dtia/region"
)

// check returns an error if a step makes no sense now. A step that acts on a
// node needs it in the current graph. Links and destinations may stand in any
// version, those to come included.
func (w *World) check(s Step, toCome []*region.Graph) error {
	anyVersion := func(holds func(*region.Graph) bool) bool {
		return slices.ContainsFunc(w.graphs, holds) || slices.ContainsFunc(toCome, holds)
	}
	known := func(ases ...region.ASN) error {
		for _, a := range ases {
			if !anyVersion(func(g *region.Graph) bool { return g.Has(a) }) {
				return fmt.Errorf("%v is not in the graph", a)
			}
		}
		return nil
	}
	node := func(a region.ASN) error {
		if err := known(a); err != nil {
			return err
		}
		if !w.Graph().Has(a) {
			return fmt.Errorf("%v is not in version %d of the graph, which is current here", a, len(w.graphs))
		}
		return w.checkActive(a)
	}
	link := func() error {
		if err := known(s.A, s.B); err != nil {
			return err
		}
		if !anyVersion(func(g *region.Graph) bool { _, ok := g.Rel(s.A, s.B); return ok }) {
			return fmt.Errorf("the graph has no link %v", region.NewLink(s.A, s.B))
		}
		return cmp.Or(w.checkActive(s.A), w.checkActive(s.B))
	}
	switch s.Op {
	case Down, Up, Cut, Loss, Delay, MTU, Flap:
		if _, _, ok := s.border(); ok {
			return known(s.A, s.B)
		}
		return link()
	case Partition:
		return known(s.ASes...)
	case Crash, Start, Pause:
		return node(s.A)
	case Drain, Undrain:
		if s.B != 0 {
			return cmp.Or(node(s.A), link())
		}
		return node(s.A)
	case Flow:
		if len(w.flows) == maxFlows {
			return fmt.Errorf("more than %d flows", maxFlows)
		}
		return cmp.Or(node(s.A), node(s.B))
	case ExpectLost, ExpectGap:
		if len(w.flows) == 0 {
			return fmt.Errorf("%q needs a flow before it, such as 'flow A B'", s.Op)
		}
	case ExpectCarried:
		if !w.traffic {
			return fmt.Errorf("%q needs the step %q before it", s.Op, Traffic)
		}
	case Publish:
		if s.Graph == nil {
			return fmt.Errorf("the graph %s is not loaded", s.File)
		}
		if w.distributorDown {
			return errors.New("cannot publish while the distributor is down")
		}
	case ExpectReach, ExpectUnreachable, ExpectFirstHops, ExpectDelivered, ExpectDropped, ExpectIP:
		return cmp.Or(node(s.A), known(s.B), known(s.ASes...))
	}
	return nil
}

func (w *World) checkActive(a region.ASN) error {
	if w.Graph().Has(a) && Passive(w.Graph(), a) {
		return fmt.Errorf("%v is passive: no node runs for it, and its links always count as up", a)
	}
	return nil
}

// supported returns an error if a step needs what the Target lacks.
func supported(s Step, t Target) error {
	if a, b, ok := s.border(); ok {
		if borders, ok := t.(Borders); ok {
			return borders.CheckBorder(a, b)
		}
		return errors.New("this run has one region, and so no border links")
	}
	if err := supportedBesideBGP(s, BGPOf(t)); err != nil {
		return err
	}
	regional, ok := t.(Regional)
	if ok && (s.Op == ExpectReach || s.Op == ExpectUnreachable || s.Op == ExpectFirstHops) {
		return regional.CheckLocal(s.A, s.B)
	}
	_, probes := t.(Prober)
	switch {
	case (s.Op == ExpectDelivered || s.Op == ExpectDropped) && !probes:
		return fmt.Errorf("%q needs probes, which this run cannot send", s.Op)
	case s.Op == Traffic && networkOf(t) == nil:
		return fmt.Errorf("%q needs the simulator, or a lab with --tunnel and without --netns", s.Op)
	case (s.Op == Flow || s.Op == ExpectIP) && hostsOf(t) == nil:
		return fmt.Errorf("%q needs a lab that carries IP, through the nodes (--tunnel) or the kernel (--netns)", s.Op)
	}
	return nil
}
