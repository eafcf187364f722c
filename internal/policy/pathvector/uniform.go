package pathvector

import (
	"cmp"

	"github.com/dtia-routing/dtia/pathset/policy"
	"github.com/dtia-routing/dtia/region"
)

// Uniform returns the algebra in which every AS follows one policy. An AS holds
// one route: of those that tie, one of the lowest class. It reports false for
// policy.Global, which no such protocol carries out.
func Uniform(p policy.Policy) (Algebra[policy.Route], bool) { return uniform{p}, p != policy.Global() }

type uniform struct{ policy policy.Policy }

func (u uniform) Extend(r policy.Route, _, _ region.Index, rel region.Rel) (policy.Route, bool) {
	return u.policy.Extend(r, rel)
}

func (u uniform) Compare(a, b policy.Route) int {
	return cmp.Or(u.policy.Compare(a, b), cmp.Compare(a.Class, b.Class))
}
