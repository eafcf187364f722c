// Package revocation signs and opens a region's list of revoked certificates.
package revocation

import (
	"cmp"
	"crypto/ed25519"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/dtia-routing/dtia/internal/document"
	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/document/envelope"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/internal/text/textfile"
	"github.com/dtia-routing/dtia/proto/documentpb"
	"github.com/dtia-routing/dtia/region"
)

// Kind names a revocation list among signed documents.
const Kind envelope.Kind = "revocations"

// List is a revocation list that can be signed.
type List pki.Revocations

// Holders returns those who have a revocation, in the order of the signed form.
func (l List) Holders() []pki.Peer {
	return slices.SortedFunc(maps.Keys(l), func(a, b pki.Peer) int {
		return cmp.Or(cmp.Compare(a.Region, b.Region), cmp.Compare(a.Role, b.Role), cmp.Compare(a.AS, b.AS))
	})
}

// Sign returns the signed form of a list.
func (l List) Sign(regionName string, sequence uint64, key ed25519.PrivateKey) ([]byte, error) {
	payload := &documentpb.Revocations{Header: document.NewHeader(regionName, sequence)}
	for _, p := range l.Holders() {
		entry := &documentpb.Revocation{
			Region: p.Region, Role: string(p.Role), Asn: uint32(p.AS), NotBefore: l[p].NotBefore.Unix(),
		}
		for _, key := range l[p].Keys {
			entry.Keys = append(entry.Keys, key)
		}
		payload.Revocations = append(payload.Revocations, entry)
	}
	return document.Seal(Kind, payload, key)
}

// Verify checks that one of the keys signed data, and only then decodes it.
func Verify(data []byte, keys ...ed25519.PublicKey) (*document.Signed[pki.Revocations], error) {
	e, err := envelope.Verify(Kind, data, keys...)
	if err != nil {
		return nil, err
	}
	return document.Open(e, new(documentpb.Revocations), decode)
}

// ReadFile returns what another region's signed list says of that region's nodes. A region speaks for no one else,
// and only with a key that the directory gives it.
func ReadFile(path string, regions *directory.Directory) (pki.Revocations, error) {
	f, err := textfile.Open(path, region.MaxSignedSize)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := f.Bytes(region.MaxSignedSize)
	if err != nil {
		return nil, err
	}
	for _, r := range regions.Regions {
		switch s, err := Verify(data, r.SigningKeys...); {
		case err == nil && s.Region == r.Name:
			maps.DeleteFunc(s.Content, func(p pki.Peer, _ pki.Revocation) bool {
				return p.Region != r.Name || p.Role != pki.Node
			})
			return s.Content, nil
		case err != nil && !errors.Is(err, envelope.ErrUntrusted):
			return nil, f.Errorf(0, "%w", err)
		}
	}
	return nil, f.Errorf(0, "it is not signed by a key that the directory gives its region")
}

func decode(payload *documentpb.Revocations) (pki.Revocations, error) {
	list := pki.Revocations{}
	for _, entry := range payload.GetRevocations() {
		p := pki.Peer{Region: entry.GetRegion(), Role: pki.Role(entry.GetRole()), AS: region.ASN(entry.GetAsn())}
		if _, twice := list[p]; twice || !p.Valid() {
			return nil, errors.New("an entry names no node, distributor or operator, or the same as another")
		}
		r := pki.Revocation{NotBefore: time.Unix(entry.GetNotBefore(), 0)}
		for _, key := range entry.GetKeys() {
			if len(key) != ed25519.PublicKeySize {
				return nil, errors.New("a key is not an Ed25519 key")
			}
			r.Keys = append(r.Keys, key)
		}
		list[p] = r
	}
	return list, nil
}
