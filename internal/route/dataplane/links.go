package dataplane

import (
	"iter"
	"maps"
	"slices"

	"github.com/dtia-routing/dtia/internal/route/forward"
)

// links holds each neighbour's links, oldest first. Packets take the oldest that
// is open, since the node may yet refuse a newer session, and closes the older
// one if it does not. Neither the map nor a list changes once it is shared.
type links map[forward.Presence][]*Link

// editLinks replaces the links with a changed copy.
func (p *Plane) editLinks(edit func(links)) {
	p.linksMu.Lock()
	defer p.linksMu.Unlock()
	changed := maps.Clone(*p.links.Load())
	edit(changed)
	p.links.Store(&changed)
}

func (ls links) add(l *Link) { ls[l.peer] = append(slices.Clip(ls[l.peer]), l) }

func (ls links) remove(l *Link) {
	ls[l.peer] = slices.DeleteFunc(slices.Clone(ls[l.peer]), func(o *Link) bool { return o == l })
	if len(ls[l.peer]) == 0 {
		delete(ls, l.peer)
	}
}

func (ls links) live(peer forward.Presence) bool {
	return slices.ContainsFunc(ls[peer], func(l *Link) bool { return !l.closed.Load() })
}

func (ls links) all() iter.Seq[*Link] {
	return func(yield func(*Link) bool) {
		for _, list := range ls {
			for _, l := range list {
				if !yield(l) {
					return
				}
			}
		}
	}
}
