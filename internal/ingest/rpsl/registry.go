package rpsl

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dtia-routing/dtia/internal/text/textfile"
	"github.com/dtia-routing/dtia/region"
)

// maxItems bounds the clauses and set members that are held. All registries together have a few million.
const maxItems = 50_000_000

// Registry gathers aut-num and as-set objects. Those with the same key are united. The zero value is empty.
type Registry struct {
	clauses map[region.ASN][]clause
	members map[string][]string // by as-set
	// An aut-num joins a set by member-of if the set's mbrs-by-ref names its maintainer, or ANY.
	byReference map[string][]string
	applicants  map[string][]applicant
	items       int
}

type applicant struct {
	as          region.ASN
	maintainers []string
}

// Read adds a file's objects. Bad ones and an early end are no errors.
func (r *Registry) Read(f *textfile.File) (Stats, error) {
	if r.clauses == nil {
		r.clauses, r.members = map[region.ASN][]clause{}, map[string][]string{}
		r.byReference, r.applicants = map[string][]string{}, map[string][]applicant{}
	}
	var stats Stats
	err := scan(f, &stats.Faults, func(o object) error {
		switch o[0].name {
		case "aut-num":
			r.autNum(o, &stats)
		case "as-set":
			name, members, maintainers := o.key(), o.list("members"), o.list("mbrs-by-ref")
			r.members[name] = append(r.members[name], members...)
			r.byReference[name] = append(r.byReference[name], maintainers...)
			r.items += 1 + len(members) + len(maintainers)
			stats.Objects++
		}
		if r.items > maxItems {
			return fmt.Errorf("there are more than the limit of %d policies and members of sets", maxItems)
		}
		return nil
	})
	return stats, err
}

func (r *Registry) autNum(o object, stats *Stats) {
	as, err := region.ParseASN(o.key())
	if err != nil {
		stats.Skip("line", int64(o[0].line), err)
		return
	}
	stats.Objects++
	maintainers := o.list("mnt-by")
	for _, set := range o.list("member-of") {
		r.applicants[set] = append(r.applicants[set], applicant{as, maintainers})
		r.items++
	}
	for _, a := range o {
		if !slices.Contains([]string{"import", "export", "default"}, strings.TrimPrefix(a.name, "mp-")) {
			continue
		}
		clauses, err := parsePolicy(a.name, string(a.value))
		if err != nil {
			stats.Skip("line", int64(a.line), err)
		}
		r.clauses[as] = append(r.clauses[as], clauses...)
		r.items += len(clauses)
	}
}
