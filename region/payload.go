package region

import (
	"errors"

	"github.com/dtia-routing/dtia/proto/graphpb"
)

// payloadFormat is the format version of payloads and deltas.
const payloadFormat = 1

// encodePayload returns the canonical bytes of a graph. It uses up t.ends.
func encodePayload(h Header, t triangle) []byte {
	for last, row := range t.rows() {
		for at, end := range row {
			j, r := unpackEnd(end)
			row[at], last = packEnd(j-last-1, r), j
		}
	}
	m := &graphpb.Graph{
		Format: payloadFormat, Region: h.Region, Sequence: h.Sequence, AnnounceStubs: h.AnnounceStubs,
		Ases: toGaps[uint32](t.asns), LinkCounts: t.counts, Links: t.ends, Tier1: toGaps[uint32](h.Tier1),
	}
	m.EndpointAses, m.Endpoints = packEndpoints(h.Endpoints)
	return appendCanonical(nil, m)
}

// decodePayload accepts only what encodePayload returns.
func decodePayload(payload []byte) (*Graph, error) {
	m, err := parseCanonical(payload)
	if err != nil {
		return nil, err
	}
	t, okLinks := decodeLinks(m)
	tier1, okTier1 := fromGaps[ASN](m.Tier1)
	endpoints, okEndpoints := unpackEndpoints(m.EndpointAses, m.Endpoints)
	if !okLinks || !okTier1 || !okEndpoints {
		return nil, errors.New("the signed graph is damaged: its columns do not fit together")
	}
	return t.graph().WithHeader(Header{m.Region, m.Sequence, tier1, endpoints, m.AnnounceStubs})
}

// decodeLinks uses up m.Links. Gaps cannot express a repeated link or a loop.
func decodeLinks(m *graphpb.Graph) (triangle, bool) {
	asns, ok := fromGaps[ASN](m.Ases)
	var total uint64
	for _, count := range m.LinkCounts {
		total += uint64(count)
	}
	if !ok || len(m.LinkCounts) != len(asns) || total != uint64(len(m.Links)) {
		return triangle{}, false
	}
	t := triangle{asns, m.LinkCounts, m.Links}
	for j, row := range t.rows() {
		for at, end := range row {
			gap, r := unpackEnd(end)
			j += gap + 1
			if int(j) >= len(asns) || r >= numRels {
				return triangle{}, false
			}
			row[at] = packEnd(j, r)
		}
	}
	return t, true
}
