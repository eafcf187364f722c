package dataplane

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"encoding/binary"
	"hash/maphash"

	"github.com/dtia-routing/dtia/internal/route/forward"
	"github.com/dtia-routing/dtia/region"
)

// tagger lets a node know a return of its own packet, with no state for it.
//
// A returned packet resumes in the state that its header gives. Were that taken
// on trust, a provider could pass its own traffic off as a customer's that it is
// returning, and have it carried up to another provider. So a node puts in its
// hop a tag over the packet, its place on the path and the neighbour that it
// went to: a keyed hash, encrypted so that it shows nothing of the key.
type tagger struct {
	seed   maphash.Seed
	cipher cipher.Block
}

func newTagger() tagger {
	var key [16]byte
	_, _ = rand.Read(key[:])          // It never fails.
	block, _ := aes.NewCipher(key[:]) // The key has a valid size.
	return tagger{maphash.MakeSeed(), block}
}

// tag returns the tag of the last hop of p's path, for the step to next.
func (t tagger) tag(p *forward.Packet, next region.ASN, ip []byte, scratch *[aes.BlockSize]byte) uint32 {
	last := len(p.Path) - 1
	hop, before := p.Path[last], p.Path[max(0, last-1)]
	fields := [...]uint64{
		p.Boot, p.Number, uint64(p.To)<<32 | uint64(next), uint64(p.Path[0].AS)<<32 | uint64(before.AS),
		uint64(last)<<32 | uint64(before.Side)<<16 | uint64(hop.Side)<<8 | uint64(hop.State),
	}
	binary.LittleEndian.PutUint64(scratch[:], maphash.Comparable(t.seed, fields))
	binary.LittleEndian.PutUint64(scratch[8:], maphash.Bytes(t.seed, ip))
	t.cipher.Encrypt(scratch[:], scratch[:])
	return binary.LittleEndian.Uint32(scratch[:])
}
