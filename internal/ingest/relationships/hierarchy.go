package relationships

import (
	"errors"

	"github.com/dtia-routing/dtia/region"
)

// searchBudget bounds the steps of all searches for cycles. The Internet's graph takes a small part of it.
const searchBudget = 2_000_000_000

var errTooDeep = errors.New("the provider links form chains too long to check for cycles; " +
	"this is no graph of real ASes")

// Hierarchy grows a graph of provider and lateral links, and refuses each that would close a cycle.
// The zero value is empty.
type Hierarchy struct {
	members map[region.ASN]*member
	search  int // the number of the latest search
	steps   int
	stack   []*member
}

type member struct {
	providers, laterals []*member
	transit             bool // It has a customer or a lateral link.
	seenBy              int  // the latest search that came by
}

func (h *Hierarchy) member(a region.ASN) *member {
	m := h.members[a]
	if m == nil {
		if h.members == nil {
			h.members = map[region.ASN]*member{}
		}
		m = new(member)
		h.members[a] = m
	}
	return m
}

// Add adds a link unless it would lie on a cycle, and reports whether it did. A plain peering never does.
func (h *Hierarchy) Add(a region.Arc) bool {
	from, to := h.member(a.From), h.member(a.To)
	switch {
	case a.Rel == region.P2C && h.leads(from, to, true), a.Rel == region.C2P && h.leads(to, from, true):
		return false
	case a.Rel.Lateral() && !h.leads(from, to, false) && (h.leads(from, to, true) || h.leads(to, from, true)):
		return false
	}
	h.Force(a)
	return true
}

// Force adds a link even if it closes a cycle.
func (h *Hierarchy) Force(a region.Arc) {
	if a.Rel == region.C2P {
		a = a.Reverse()
	}
	switch from, to := h.member(a.From), h.member(a.To); {
	case a.Rel == region.P2C:
		to.providers, from.transit = append(to.providers, from), true
	case a.Rel.Lateral():
		from.laterals, from.transit = append(from.laterals, to), true
		to.laterals, to.transit = append(to.laterals, from), true
	}
}

// Err returns an error if the searches ran out of steps. Links may then have been refused without cause.
func (h *Hierarchy) Err() error {
	if h.steps > searchBudget {
		return errTooDeep
	}
	return nil
}

// leads reports whether lateral links, and with ascend also links to providers, lead from one AS to another.
func (h *Hierarchy) leads(from, to *member, ascend bool) bool {
	if !to.transit {
		return false
	}
	h.search++
	push := func(next []*member) {
		h.steps += len(next)
		for _, m := range next {
			if m.seenBy != h.search {
				m.seenBy = h.search
				h.stack = append(h.stack, m)
			}
		}
	}
	for h.stack = append(h.stack[:0], from); len(h.stack) > 0; {
		m := h.stack[len(h.stack)-1]
		h.stack = h.stack[:len(h.stack)-1]
		if m == to || h.steps > searchBudget {
			return true
		}
		push(m.laterals)
		if ascend {
			push(m.providers)
		}
	}
	return false
}
