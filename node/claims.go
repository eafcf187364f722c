package node

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/dtia-routing/dtia/internal/graph/linkset"
	"github.com/dtia-routing/dtia/internal/route/routeview"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// claim is one source's word that a link is down.
type claim struct {
	link          region.Link
	reporter, via region.ASN
}

// claims keeps the time at which each claim in the node's view was first heard.
type claims struct {
	witnessed map[claim]time.Time // by the node or a member of its cluster
	reported  map[claim]time.Time
	reports   map[pathset.Exit][]region.Link // as last noted
}

func (lp *loop) noteFailures(view pathset.View) {
	c, now := &lp.claims, time.Now()
	newClaim := func(l region.Link, reporter, via region.ASN) claim {
		if via == lp.config.ASN {
			via = 0
		}
		return claim{l, reporter, via}
	}
	witnessed := map[claim]time.Time{}
	for _, l := range view.Down {
		for _, witness := range lp.machine.Witnesses(l) {
			key := newClaim(l, witness, witness)
			witnessed[key] = cmp.Or(c.witnessed[key], now)
		}
	}
	if c.reported == nil {
		c.reported = map[claim]time.Time{}
	}
	linkset.DiffAll(c.reports, view.Reports, func(exit pathset.Exit, l region.Link, added bool) {
		if key := newClaim(l, exit.To, exit.From); added {
			c.reported[key] = now
		} else {
			delete(c.reported, key)
		}
	})
	c.witnessed, c.reports = witnessed, view.Reports
}

func (c *claims) all() map[claim]time.Time {
	all := make(map[claim]time.Time, len(c.witnessed)+len(c.reported))
	maps.Copy(all, c.reported)
	maps.Copy(all, c.witnessed)
	return all
}

func (lp *loop) failures() []*adminpb.Failure {
	var failures []*adminpb.Failure
	since := lp.claims.all()
	for _, c := range slices.SortedFunc(maps.Keys(since), func(a, b claim) int {
		return cmp.Or(a.link.Compare(b.link), cmp.Compare(a.reporter, b.reporter), cmp.Compare(a.via, b.via))
	}) {
		failures = append(failures, &adminpb.Failure{
			Link: routeview.Link(c.link), Reporter: uint32(c.reporter), Via: uint32(c.via),
			Since: timestamppb.New(since[c]), Drained: lp.isDrained(c.link),
		})
	}
	return failures
}
