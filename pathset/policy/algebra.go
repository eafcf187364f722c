package policy

import (
	"cmp"

	"github.com/dtia-routing/dtia/pathset/pathvector"
	"github.com/dtia-routing/dtia/region"
)

// Algebra returns the policy for the simulator, where an AS holds one route:
// of those that tie, one of the lowest class. It reports false for Global,
// which no such protocol carries out.
func (p Policy) Algebra() (pathvector.Algebra[Route], bool) { return everywhere{p}, !p.global }

type everywhere struct{ policy Policy }

func (e everywhere) Extend(r Route, _, _ region.Index, rel region.Rel) (Route, bool) {
	return e.policy.Extend(r, rel)
}

func (e everywhere) Compare(a, b Route) int {
	return cmp.Or(e.policy.Compare(a, b), cmp.Compare(a.Class, b.Class))
}
