package node

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/health"
	"github.com/dtia-routing/dtia/internal/route/routeview"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

// Preferences ranks a node's routes by their first hop, as pathset.Preferences
// describes. A key is a neighbour's AS number, or customers, peers or providers
// for those that no key names. A value is from 1 to 4294967295, and higher wins.
type Preferences map[string]int64

func (p Preferences) parse() (pathset.Preferences, error) {
	parsed := pathset.Preferences{Neighbors: map[region.ASN]uint32{}}
	roles := map[string]*uint32{"customers": &parsed.Customers, "peers": &parsed.Peers, "providers": &parsed.Providers}
	for _, key := range slices.Sorted(maps.Keys(p)) {
		role := roles[strings.ToLower(key)]
		a, err := region.ParseASN(key)
		switch value := p[key]; {
		case role == nil && err != nil:
			return parsed, fmt.Errorf("[preferences]: %.40q is not an AS number, nor customers, peers or providers",
				key)
		case value < 1 || value > math.MaxUint32:
			return parsed, fmt.Errorf("[preferences]: %s is %d, and must be from 1 to %d",
				key, value, uint32(math.MaxUint32))
		case role != nil && *role != 0, parsed.Neighbors[a] != 0:
			return parsed, fmt.Errorf("[preferences]: %s stands twice, in two spellings", key)
		case role != nil:
			*role = uint32(value)
		default:
			parsed.Neighbors[a] = uint32(value)
		}
	}
	if err := parsed.Check(); err != nil {
		return parsed, fmt.Errorf("[preferences]: %w", err)
	}
	return parsed, nil
}

// rank returns a table ranked by the preferences, and what is wrong with them on
// its graph. If they are not admitted, the table comes back as it is.
func (p Preferences) rank(t *pathset.Table) (*pathset.Table, error) {
	parsed, err := p.parse()
	if len(p) == 0 || err != nil {
		return t, err
	}
	ranked, err := t.Prefer(parsed)
	if err != nil {
		return t, err
	}
	unlinked := slices.DeleteFunc(slices.Sorted(maps.Keys(parsed.Neighbors)), func(a region.ASN) bool {
		_, linked := t.Graph().Rel(t.Self(), a)
		return linked
	})
	if len(unlinked) > 0 {
		err = fmt.Errorf("%v has no link to %s", t.Self(), routeview.Some(unlinked))
	}
	return ranked, err
}

// check returns what is wrong with the preferences on the newest graph among the documents, if one is.
func (p Preferences) check(self region.ASN, documents []*graphsync.Document) error {
	var newest *region.Signed
	for _, d := range documents {
		if d != nil && d.Kind == graphsync.Graph && (newest == nil || d.Graph.Version().Compare(newest.Version()) > 0) {
			newest = d.Graph
		}
	}
	if len(p) == 0 || newest == nil || !newest.Graph().Has(self) {
		return nil
	}
	t, err := pathset.Compute(newest.Graph(), self, pathset.View{})
	if err == nil {
		_, err = p.rank(t)
	}
	if err != nil {
		return fmt.Errorf("[preferences] does not suit graph %d: %w", newest.Version().Sequence, err)
	}
	return nil
}

// checkPreferences goes by the graph that the node would start from.
func (c Config) checkPreferences(regionName string, documents []*graphsync.Document) error {
	if len(c.Preferences) == 0 {
		return nil
	}
	stored, err := graphsync.Peek(c.StateDir, regionName, graphsync.Graph)
	return errors.Join(err, c.Preferences.check(c.ASN, append(documents, stored)))
}

// rankedTable computes the table for a new graph or new preferences. A graph
// is never refused for the preferences' sake: they give way until it suits them again.
func (lp *loop) rankedTable(g *region.Graph, view pathset.View) *pathset.Table {
	plain, err := pathset.Compute(g, lp.config.ASN, view)
	if err != nil {
		lp.problems.Clear(problemPreferences, "")
		return nil // The graph has no cycle, so it lacks the AS.
	}
	table, err := lp.preferences.rank(plain)
	problem := health.Problem{Kind: problemPreferences}
	if err != nil {
		how := "partly unused"
		if table == plain {
			how = "set aside"
		}
		problem.Text = fmt.Sprintf("[preferences] is %s under graph %d: %v", how, lp.version().Sequence, err)
	}
	lp.problems.Raise(problem)
	return table
}

// admitPreferences checks those of a reloaded config. Unchanged ones pass, so
// that a graph which does not suit them cannot hold up a change of keys.
func (n *Node) admitPreferences(p Preferences, documents []*graphsync.Document) error {
	if maps.Equal(p, n.reloaded.Load().Preferences) {
		return nil
	}
	return p.check(n.config.ASN, append(documents, n.store.Latest(graphsync.Graph)))
}

// reloadPreferences returns once the table follows them.
func (n *Node) reloadPreferences(p Preferences) error {
	if maps.Equal(p, n.reloaded.Load().Preferences) {
		return nil
	}
	_, err := ask(n.ctx, n, func(lp *loop) (done struct{}) {
		lp.preferences = p
		if old := n.Table(); old != nil {
			n.table.Store(lp.rankedTable(old.Graph(), old.View()))
			n.events.TableChanged()
		}
		return done
	})
	return err
}
