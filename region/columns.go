package region

import (
	"encoding/binary"
	"maps"
	"slices"
	"strings"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/dtia-routing/dtia/proto/graphpb"
)

type unsigned interface{ ~uint32 | ~uint64 }

// toGaps delta-codes a strictly rising list of positive numbers.
func toGaps[G, V unsigned](values []V) []G {
	gaps := make([]G, len(values))
	var last V
	for i, v := range values {
		gaps[i], last = G(v-last-1), v
	}
	return gaps
}

// fromGaps undoes toGaps. It fails if a value overflows.
func fromGaps[V, G unsigned](gaps []G) ([]V, bool) {
	values := make([]V, len(gaps))
	var last V
	for i, gap := range gaps {
		if values[i] = last + V(gap) + 1; values[i] <= last {
			return nil, false
		}
		last = values[i]
	}
	return values, true
}

func packEndpoints(endpoints map[ASN]string) (gaps []uint32, lines string) {
	asns := slices.Sorted(maps.Keys(endpoints))
	var text strings.Builder
	for _, a := range asns {
		text.WriteString(endpoints[a] + "\n")
	}
	return toGaps[uint32](asns), text.String()
}

func unpackEndpoints(gaps []uint32, lines string) (map[ASN]string, bool) {
	asns, ok := fromGaps[ASN](gaps)
	if len(asns) == 0 {
		return nil, ok && lines == ""
	}
	endpoints := make(map[ASN]string)
	for _, a := range asns {
		if endpoints[a], lines, ok = strings.Cut(lines, "\n"); !ok {
			return nil, false
		}
	}
	return endpoints, lines == ""
}

// appendCanonical marshals m. The protobuf library does not promise the same
// bytes in every release, and a signature needs them.
func appendCanonical(b []byte, m *graphpb.Graph) []byte {
	b = appendNumber(b, 1, uint64(m.Format))
	b = appendString(b, 2, m.Region)
	b = appendNumber(b, 3, m.Sequence)
	b = appendColumn(b, 4, m.Ases)
	b = appendColumn(b, 5, m.LinkCounts)
	b = appendColumn(b, 6, m.Links)
	b = appendColumn(b, 7, m.Tier1)
	b = appendColumn(b, 8, m.EndpointAses)
	b = appendString(b, 9, m.Endpoints)
	return appendNumber(b, 10, protowire.EncodeBool(m.AnnounceStubs))
}

func appendNumber(b []byte, field protowire.Number, v uint64) []byte {
	if v == 0 {
		return b
	}
	return protowire.AppendVarint(protowire.AppendTag(b, field, protowire.VarintType), v)
}

func appendString(b []byte, field protowire.Number, s string) []byte {
	if s == "" {
		return b
	}
	return protowire.AppendString(protowire.AppendTag(b, field, protowire.BytesType), s)
}

func appendColumn(b []byte, field protowire.Number, column []uint32) []byte {
	if len(column) == 0 {
		return b
	}
	size := 0
	for _, v := range column {
		size += protowire.SizeVarint(uint64(v))
	}
	b = protowire.AppendVarint(protowire.AppendTag(b, field, protowire.BytesType), uint64(size))
	b = slices.Grow(b, size)
	for _, v := range column {
		b = binary.AppendUvarint(b, uint64(v))
	}
	return b
}

// columnLimit bounds the entries of a repeated field.
type columnLimit struct {
	entries int
	err     error
}

var (
	perAS         = columnLimit{MaxASes, errTooManyASes}
	perLink       = columnLimit{MaxLinks, errTooManyLinks}
	payloadLimits = map[protowire.Number]columnLimit{4: perAS, 5: perAS, 6: perLink, 7: perAS, 8: perAS}
)

// checkColumnSizes counts a message's columns before memory is spent on them.
// It leaves malformed input for Unmarshal to refuse.
func checkColumnSizes(message []byte, limits map[protowire.Number]columnLimit) error {
	if len(message) <= MaxASes { // An entry takes a byte at least.
		return nil
	}
	counts := map[protowire.Number]int{}
	for len(message) > 0 {
		field, kind, size := protowire.ConsumeField(message)
		if size < 0 {
			return nil
		}
		if limit, ok := limits[field]; ok {
			counts[field] += countVarints(message[:size]) - 1 // less the tag
			if kind == protowire.BytesType {
				counts[field]-- // and the length
			}
			if counts[field] > limit.entries {
				return limit.err
			}
		}
		message = message[size:]
	}
	return nil
}

func countVarints(b []byte) (n int) {
	for _, c := range b {
		n += int(^c >> 7)
	}
	return n
}
