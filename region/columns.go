package region

import (
	"maps"
	"slices"
	"strings"

	"google.golang.org/protobuf/encoding/protowire"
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
		values[i] = last + V(gap) + 1
		if values[i] <= last {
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

// columnLimit bounds the entries of a repeated field.
type columnLimit struct {
	entries int
	err     error
}

var (
	perAS   = columnLimit{MaxASes, errTooManyASes}
	perLink = columnLimit{MaxLinks, errTooManyLinks}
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
