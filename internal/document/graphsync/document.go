// Package graphsync stores signed documents and moves them over QUIC. Nodes and
// distributors both build on it, so a graph is as good from one as from the other.
package graphsync

import (
	"crypto/ed25519"
	"errors"
	"fmt"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/document/envelope"
	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/internal/document/revocation"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/internal/text/textfile"
	"github.com/dtia-routing/dtia/proto/distpb"
	"github.com/dtia-routing/dtia/region"
)

// Kind says what a document is.
type Kind = envelope.Kind

// The kinds of document. Each is numbered on its own.
const (
	Graph       Kind = "graph"
	Prefixes         = prefixmap.Kind
	Directory        = directory.Kind
	Revocations      = revocation.Kind
)

// Kinds lists them all.
var Kinds = []Kind{Graph, Prefixes, Directory, Revocations}

// Document is a verified document. Of its last four fields, that of its Kind is set.
type Document struct {
	Kind    Kind
	Region  string
	Version region.Version
	Bytes   []byte

	Graph       *region.Signed
	Prefixes    *prefixmap.Map
	Directory   *directory.Directory
	Revocations pki.Revocations
}

// VersionOf returns a document's version, or the zero Version for nil.
func VersionOf(d *Document) region.Version {
	if d == nil {
		return region.Version{}
	}
	return d.Version
}

// FromGraph returns a signed graph as a Document.
func FromGraph(s *region.Signed) *Document {
	return &Document{Kind: Graph, Region: s.Graph().Header().Region, Version: s.Version(), Bytes: s.Bytes(), Graph: s}
}

// Verify checks that one of the keys signed data for a region, and decodes it.
func Verify(kind Kind, data []byte, regionName string, keys []ed25519.PublicKey) (*Document, error) {
	d, err := decode(kind, data, keys)
	return checked(d, err, regionName)
}

func checked(d *Document, err error, regionName string) (*Document, error) {
	switch {
	case errors.Is(err, envelope.ErrUntrusted):
		return nil, fmt.Errorf("%w; if the signing key was rotated, copy the current %s here and send SIGHUP",
			err, pki.SigningKeysFile)
	case err != nil:
		return nil, err
	case d.Region != regionName:
		return nil, fmt.Errorf("it is for region %s, not %s", d.Region, regionName)
	}
	return d, nil
}

func decode(kind Kind, data []byte, keys []ed25519.PublicKey) (*Document, error) {
	switch kind {
	case Graph:
		s, err := region.Verify(data, keys...)
		if err != nil {
			return nil, err
		}
		return FromGraph(s), nil
	case Prefixes:
		s, err := prefixmap.Verify(data, keys...)
		if err != nil {
			return nil, err
		}
		return &Document{Kind: kind, Region: s.Region, Version: s.Version, Bytes: data, Prefixes: s.Content}, nil
	case Directory:
		s, err := directory.Verify(data, keys...)
		if err != nil {
			return nil, err
		}
		return &Document{Kind: kind, Region: s.Region, Version: s.Version, Bytes: data, Directory: s.Content}, nil
	case Revocations:
		s, err := revocation.Verify(data, keys...)
		if err != nil {
			return nil, err
		}
		return &Document{Kind: kind, Region: s.Region, Version: s.Version, Bytes: data, Revocations: s.Content}, nil
	}
	return nil, fmt.Errorf("%.40q is no kind of document", kind)
}

// VerifyFile reads a signed file of any kind, and verifies it as a host of a region would.
func VerifyFile(path string, id *pki.Identity) (*Document, error) {
	f, err := textfile.Open(path, maxDocumentBytes)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	if !f.HasPrefix(envelope.Magic) {
		return nil, fmt.Errorf("%s is not a signed file; make one with 'dtia graph publish --output'", path)
	}
	data, err := f.Bytes(maxDocumentBytes)
	if err != nil {
		return nil, err
	}
	kind := Graph
	for _, k := range Kinds {
		if _, err := envelope.Parse(k, data); err == nil {
			kind = k
		}
	}
	d, err := Verify(kind, data, id.Region, id.SigningKeys())
	if err != nil {
		return nil, fmt.Errorf("%s: refused the %s: %w", path, kind, err)
	}
	return d, nil
}

// VerifyIntact is Verify for a document whose signer was trusted when it was
// stored, and may have been retired since. It finds damage, not forgery.
func VerifyIntact(kind Kind, data []byte, regionName string) (*Document, error) {
	e, err := envelope.Parse(kind, data)
	if err != nil {
		return nil, err
	}
	return Verify(kind, data, regionName, []ed25519.PublicKey{e.Signer})
}

// ToProto returns a version as it travels.
func ToProto(kind Kind, v region.Version) *distpb.Version {
	return &distpb.Version{Kind: string(kind), Sequence: v.Sequence, Hash: v.Hash[:]}
}

// FromProto is the reverse of ToProto.
func FromProto(w *distpb.Version) (Kind, region.Version) {
	v := region.Version{Sequence: w.GetSequence()}
	copy(v.Hash[:], w.GetHash())
	return Kind(w.GetKind()), v
}
