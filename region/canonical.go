package region

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/dtia-routing/dtia/proto/graphpb"
)

var errNotCanonical = errors.New("the signed graph is not in its canonical encoding")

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

// parseCanonical accepts only what appendCanonical writes.
func parseCanonical(b []byte) (*graphpb.Graph, error) {
	r := &canonicalReader{rest: b}
	switch format := r.number(1); format {
	case payloadFormat:
	case 0:
		return nil, errNotCanonical
	default:
		return nil, fmt.Errorf("the signed graph has format %d, and this release reads format %d; upgrade dtia",
			format, payloadFormat)
	}
	m := &graphpb.Graph{
		Format: payloadFormat, Region: string(r.bytes(2)), Sequence: r.number(3),
		Ases: r.column(4, perAS), LinkCounts: r.column(5, perAS), Links: r.column(6, perLink),
		Tier1: r.column(7, perAS), EndpointAses: r.column(8, perAS), Endpoints: string(r.bytes(9)),
	}
	announce := r.number(10)
	m.AnnounceStubs = announce == 1
	if announce > 1 || len(r.rest) > 0 {
		r.fail(errNotCanonical)
	}
	return m, r.err
}

// canonicalReader takes fields in order. After its first error all are absent.
type canonicalReader struct {
	rest []byte
	err  error
}

func (r *canonicalReader) fail(err error) {
	r.rest = nil
	if r.err == nil {
		r.err = err
	}
}

// leading returns the value or the length that follows the tag, or 0 if the
// field is absent. No field number needs a tag of more than one byte.
func (r *canonicalReader) leading(field protowire.Number, kind protowire.Type) uint64 {
	if len(r.rest) == 0 || uint64(r.rest[0]) != protowire.EncodeTag(field, kind) {
		return 0
	}
	v, size := protowire.ConsumeVarint(r.rest[1:])
	if v == 0 || size != protowire.SizeVarint(v) {
		r.fail(errNotCanonical)
		return 0
	}
	r.rest = r.rest[1+size:]
	return v
}

func (r *canonicalReader) number(field protowire.Number) uint64 {
	return r.leading(field, protowire.VarintType)
}

func (r *canonicalReader) bytes(field protowire.Number) []byte {
	size := r.leading(field, protowire.BytesType)
	if size > uint64(len(r.rest)) {
		r.fail(errNotCanonical)
		return nil
	}
	b := r.rest[:size]
	r.rest = r.rest[size:]
	return b
}

func (r *canonicalReader) column(field protowire.Number, limit columnLimit) []uint32 {
	b := r.bytes(field)
	entries := countVarints(b)
	if entries > limit.entries {
		r.fail(limit.err)
		return nil
	}
	column := make([]uint32, entries)
	for at := range column {
		v, size := binary.Uvarint(b)
		if size <= 0 || v > math.MaxUint32 || size > 1 && b[size-1] == 0 {
			break
		}
		column[at], b = uint32(v), b[size:]
	}
	if len(b) > 0 {
		r.fail(errNotCanonical)
	}
	return column
}
