package gateway

import (
	"hash/maphash"
	"net/netip"
	"slices"

	"github.com/dtia-routing/dtia/region"
)

// attributePool gives equal Attributes one copy, for as long as a route uses
// them. A full table has about seven routes for each. The zero value is empty.
type attributePool struct {
	// byHash holds one entry for a hash. Other Attributes with that hash are not shared.
	byHash map[uint64]*pooledAttributes
}

type pooledAttributes struct {
	Attributes
	routes int
}

var seed = maphash.MakeSeed()

func (a *Attributes) hash() uint64 {
	type fixed struct {
		nextHop   netip.Addr
		otc       region.ASN
		endsInSet bool
	}
	sum := maphash.Comparable(seed, fixed{a.NextHop, a.OTC, a.EndsInSet})
	for _, as := range a.Path {
		sum = maphash.Comparable(seed, sum^uint64(as))
	}
	return sum
}

func (a *Attributes) equal(b *Attributes) bool {
	return a.NextHop == b.NextHop && a.OTC == b.OTC && a.EndsInSet == b.EndsInSet && slices.Equal(a.Path, b.Path)
}

// acquire returns the pool's copy of a, for so many further routes.
func (p *attributePool) acquire(a Attributes, routes int) *pooledAttributes {
	hash := a.hash()
	held := p.byHash[hash]
	if held != nil && held.equal(&a) {
		held.routes += routes
		return held
	}
	a.Path = slices.Clone(a.Path)
	held = &pooledAttributes{a, routes}
	if p.byHash == nil {
		p.byHash = map[uint64]*pooledAttributes{}
	}
	p.byHash[hash] = held
	return held
}

// release notes that one route no longer uses held, which may be nil.
func (p *attributePool) release(held *pooledAttributes) {
	if held == nil {
		return
	}
	held.routes--
	if held.routes > 0 {
		return
	}
	if hash := held.hash(); p.byHash[hash] == held {
		delete(p.byHash, hash)
	}
}
