package region

import (
	"bytes"
	"cmp"
	"crypto/ed25519"
	"crypto/sha256"
	"errors"
	"fmt"

	"github.com/dtia-routing/dtia/internal/document/envelope"
)

const graphKind envelope.Kind = "graph"

// The reasons for which Verify and ApplyDelta refuse a graph's signature.
var (
	ErrUntrusted    = envelope.ErrUntrusted
	ErrBadSignature = envelope.ErrBadSignature
)

// Version identifies a published graph within its region. The zero Version is
// lower than any graph's.
type Version struct {
	Sequence uint64
	// Hash is the SHA-256 of the payload. It does not depend on who signed.
	Hash [32]byte
}

// Compare orders versions by number, then by hash.
func (v Version) Compare(w Version) int {
	return cmp.Or(cmp.Compare(v.Sequence, w.Sequence), bytes.Compare(v.Hash[:], w.Hash[:]))
}

// String returns the number and the start of the hash, as 7 (1a2b3c4d).
func (v Version) String() string { return fmt.Sprintf("%d (%x)", v.Sequence, v.Hash[:4]) }

// Signed is a graph with the exact bytes that its publisher signed. The graph
// has a region name, a version and a Hierarchy. It is immutable.
type Signed struct {
	graph   *Graph
	data    []byte
	parts   envelope.Envelope
	version Version
}

// Sign encodes and signs a graph. It refuses one with a cycle, without a
// region name or with version 0. Equal graphs and keys give equal bytes.
func Sign(g *Graph, key ed25519.PrivateKey) (*Signed, error) {
	if err := g.publishable(); err != nil {
		return nil, err
	}
	data, err := envelope.Seal(graphKind, encodePayload(g.header, g.triangle()), key)
	if err != nil {
		return nil, err
	}
	if len(data) > MaxSignedSize {
		return nil, errTooLarge
	}
	parts, err := envelope.Parse(graphKind, data)
	if err != nil {
		return nil, err
	}
	return newSigned(g, data, parts), nil
}

// Verify checks that one of the keys signed data, and only then decodes it.
// It refuses whatever Sign would not have returned. The result keeps data,
// which the caller must not change afterwards.
func Verify(data []byte, keys ...ed25519.PublicKey) (*Signed, error) {
	if len(data) > MaxSignedSize {
		return nil, errTooLarge
	}
	parts, err := envelope.Verify(graphKind, data, keys...)
	if err != nil {
		return nil, err
	}
	g, err := decodePayload(parts.Payload)
	if err != nil {
		return nil, err
	}
	if err := g.publishable(); err != nil {
		return nil, err
	}
	return newSigned(g, data, parts), nil
}

func newSigned(g *Graph, data []byte, parts envelope.Envelope) *Signed {
	return &Signed{g, data, parts, Version{g.header.Sequence, sha256.Sum256(parts.Payload)}}
}

func (g *Graph) publishable() error {
	switch {
	case g.header.Region == "":
		return errors.New("a signed graph needs a region name")
	case g.header.Sequence == 0:
		return errors.New("a signed graph needs a version number of 1 or more")
	}
	_, err := g.Hierarchy()
	return err
}

// Graph returns the graph.
func (s *Signed) Graph() *Graph { return s.graph }

// Bytes returns the signed form, to store or pass on. The caller must not change it.
func (s *Signed) Bytes() []byte { return s.data }

// Version returns the graph's number and hash.
func (s *Signed) Version() Version { return s.version }

// Signer returns the public key that signed the graph.
func (s *Signed) Signer() ed25519.PublicKey { return s.parts.Signer }
