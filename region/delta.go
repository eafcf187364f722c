package region

import (
	"bytes"
	"crypto/ed25519"
	"errors"
	"fmt"
	"maps"
	"slices"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	"github.com/dtia-routing/dtia/internal/document/envelope"
	"github.com/dtia-routing/dtia/proto/graphpb"
)

// ErrWrongBase says that a delta was made from another version than the one it
// is applied to. The whole graph is needed instead.
var ErrWrongBase = errors.New("the delta builds on another version of the graph")

var (
	errBadDelta = errors.New("the delta is truncated or damaged")
	deltaLimits = map[protowire.Number]columnLimit{
		8: perAS, 9: {2 * MaxASes, errTooManyASes}, 11: {2 * MaxASes, errTooManyASes}, 12: perLink, 13: perLink,
	}
)

// DeltaFrom returns what a holder of old needs to rebuild s. Between graphs
// that have little in common, that can be longer than s.Bytes().
func (s *Signed) DeltaFrom(old *Signed) []byte {
	g, h := s.graph, s.graph.header
	m := &graphpb.Delta{
		Format: payloadFormat, Base: old.version.Hash[:], Signer: s.parts.Signer, Signature: s.parts.Signature,
		Region: h.Region, Sequence: h.Sequence, AnnounceStubs: h.AnnounceStubs, Tier1: toGaps[uint32](h.Tier1),
		ToggledAses: toGaps[uint32](toggle(old.graph.asns, g.asns)),
	}
	endpoints := map[ASN]string{}
	for _, c := range diffEndpoints(old.graph.header.Endpoints, h.Endpoints) {
		endpoints[c.AS] = c.New
	}
	m.EndpointAses, m.Endpoints = packEndpoints(endpoints)

	var removed []uint32
	var added []uint64
	var place uint32
	alignLinks(old.graph, g, func(before, after Arc) {
		if before != (Arc{}) {
			place++
			if before != after {
				removed = append(removed, place)
			}
		}
		if after != (Arc{}) && after != before {
			i, _ := g.Index(after.From)
			j, _ := g.Index(after.To)
			added = append(added, cell(i, j, after.Rel, g.Len()))
		}
	})
	m.RemovedLinks, m.AddedLinks = toGaps[uint32](removed), toGaps[uint64](added)
	delta, err := proto.Marshal(m)
	if err != nil {
		panic(err) // Only invalid UTF-8 fails, and a header is ASCII.
	}
	return delta
}

// ApplyDelta rebuilds the bytes of the graph that the delta leads to from s,
// and checks them as Verify does. It leaves it to the caller to compare the
// region and the version.
func (s *Signed) ApplyDelta(delta []byte, keys ...ed25519.PublicKey) (*Signed, error) {
	if len(delta) > MaxSignedSize {
		return nil, errTooLarge
	}
	if err := checkColumnSizes(delta, deltaLimits); err != nil {
		return nil, err
	}
	m := new(graphpb.Delta)
	err := proto.UnmarshalOptions{DiscardUnknown: true}.Unmarshal(delta, m)
	switch {
	case err == nil && m.Format > payloadFormat:
		return nil, fmt.Errorf("the delta has format %d, and this release reads format %d; upgrade dtia",
			m.Format, payloadFormat)
	case err != nil || m.Format != payloadFormat || len(m.Signer) != ed25519.PublicKeySize ||
		len(m.Signature) != ed25519.SignatureSize:
		return nil, errBadDelta
	case !bytes.Equal(m.Base, s.version.Hash[:]):
		return nil, ErrWrongBase
	}
	if err := envelope.Trusted(m.Signer, keys); err != nil {
		return nil, err
	}
	h, okHeader := patchHeader(s.graph.header, m)
	t, okLinks := patchLinks(s.graph.triangle(), m)
	if !okHeader || !okLinks {
		return nil, errBadDelta
	}
	rebuilt := envelope.Envelope{
		Kind: graphKind, Signer: m.Signer, Payload: encodePayload(h, t), Signature: m.Signature,
	}
	return Verify(rebuilt.Bytes(), keys...)
}

func patchHeader(old Header, m *graphpb.Delta) (Header, bool) {
	tier1, okTier1 := fromGaps[ASN](m.Tier1)
	changes, okChanges := unpackEndpoints(m.EndpointAses, m.Endpoints)
	endpoints := map[ASN]string{}
	maps.Copy(endpoints, old.Endpoints)
	maps.Copy(endpoints, changes)
	maps.DeleteFunc(endpoints, func(_ ASN, endpoint string) bool { return endpoint == "" })
	return Header{m.Region, m.Sequence, tier1, endpoints, m.AnnounceStubs}, okTier1 && okChanges
}

// patchLinks need only stay in bounds: the signature catches any other fault.
func patchLinks(old triangle, m *graphpb.Delta) (triangle, bool) {
	toggled, okToggled := fromGaps[ASN](m.ToggledAses)
	removed, okRemoved := fromGaps[uint32](m.RemovedLinks)
	added, okAdded := fromGaps[uint64](m.AddedLinks)
	asns := toggle(old.asns, toggled)
	n := uint64(len(asns))
	if !okToggled || !okRemoved || !okAdded || len(added) > 0 && added[len(added)-1]>>labelBits >= n*n {
		return triangle{}, false
	}
	t := triangle{asns, make([]uint32, n), make([]uint32, 0, max(0, len(old.ends)-len(removed))+len(added))}
	addBefore := func(limit uint64) {
		for ; len(added) > 0 && added[0] < limit; added = added[1:] {
			at := added[0] >> labelBits
			t.counts[at/n]++
			t.ends = append(t.ends, packEnd(Index(at%n), Rel(added[0]&labelMask)))
		}
	}
	moved := make([]Index, len(old.asns)) // from the old Index to the new, or -1
	for i, a := range old.asns {
		moved[i] = -1
		if at, ok := slices.BinarySearch(asns, a); ok {
			moved[i] = Index(at)
		}
	}
	var place uint32
	for i, row := range old.rows() {
		for _, end := range row {
			place++
			if len(removed) > 0 && removed[0] == place {
				removed = removed[1:]
				continue
			}
			j, r := unpackEnd(end)
			if moved[i] < 0 || moved[j] < 0 {
				return triangle{}, false
			}
			addBefore(cell(moved[i], moved[j], r, len(asns)))
			t.counts[moved[i]]++
			t.ends = append(t.ends, packEnd(moved[j], r))
		}
	}
	addBefore(n * n << labelBits)
	return t, len(removed) == 0
}

// cell numbers a labelled link among n ASes, in the order of a triangle.
func cell(i, j Index, r Rel, n int) uint64 {
	return (uint64(i)*uint64(n)+uint64(j))<<labelBits | uint64(r)
}

// toggle returns the ASes that are in exactly one of two ascending lists.
func toggle(a, b []ASN) []ASN {
	var either []ASN
	for len(a) > 0 && len(b) > 0 {
		switch {
		case a[0] < b[0]:
			either, a = append(either, a[0]), a[1:]
		case a[0] > b[0]:
			either, b = append(either, b[0]), b[1:]
		default:
			a, b = a[1:], b[1:]
		}
	}
	return slices.Concat(either, a, b)
}
