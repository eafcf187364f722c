package prefixmap

import (
	"crypto/ed25519"
	"errors"
	"net/netip"
	"slices"

	"github.com/dtia-routing/dtia/internal/document"
	"github.com/dtia-routing/dtia/internal/document/envelope"
	"github.com/dtia-routing/dtia/proto/documentpb"
	"github.com/dtia-routing/dtia/region"
)

// Kind names a prefix map among signed documents.
const Kind envelope.Kind = "prefixes"

// Sign returns the signed form of a map.
func (m *Map) Sign(regionName string, sequence uint64, key ed25519.PrivateKey) ([]byte, error) {
	payload := &documentpb.PrefixMap{Header: document.NewHeader(regionName, sequence)}
	for prefix, origins := range m.All() {
		column := &payload.Ipv6
		if prefix.Addr().Is4() {
			column = &payload.Ipv4
		}
		*column = append(append(*column, byte(prefix.Bits())), prefix.Addr().AsSlice()[:(prefix.Bits()+7)/8]...)
		for _, a := range origins {
			payload.Origins = append(payload.Origins, uint32(a))
		}
		payload.Origins = append(payload.Origins, 0)
	}
	return document.Seal(Kind, payload, key)
}

// Verify checks that one of the keys signed data, and only then decodes it.
func Verify(data []byte, keys ...ed25519.PublicKey) (*document.Signed[*Map], error) {
	e, err := envelope.Verify(Kind, data, keys...)
	if err != nil {
		return nil, err
	}
	return document.Open(e, new(documentpb.PrefixMap), func(payload *documentpb.PrefixMap) (*Map, error) {
		m := new(Map)
		return m, decode(payload, m.addWithin)
	})
}

var errColumns = errors.New("its prefixes and origins do not match")

// decode passes a payload's prefixes to add.
func decode(payload *documentpb.PrefixMap, add func(netip.Prefix, []region.ASN) error) error {
	numbers := payload.GetOrigins()
	var origins []region.ASN
	for family, column := range [][]byte{payload.GetIpv4(), payload.GetIpv6()} {
		for size := []int{4, 16}[family]; len(column) > 0; {
			bits, count := int(column[0]), slices.Index(numbers, 0)
			length := (bits + 7) / 8
			if length > size || length >= len(column) || count < 1 {
				return errColumns
			}
			var bytes [16]byte
			copy(bytes[:], column[1:1+length])
			addr, _ := netip.AddrFromSlice(bytes[:size])
			origins = origins[:0]
			for _, n := range numbers[:count] {
				origins = append(origins, region.ASN(n))
			}
			if err := add(netip.PrefixFrom(addr, bits).Masked(), origins); err != nil {
				return err
			}
			column, numbers = column[1+length:], numbers[count+1:]
		}
	}
	if len(numbers) > 0 {
		return errColumns
	}
	return nil
}
