// Package document signs and opens what a region publishes besides its graph.
package document

import (
	"crypto/ed25519"
	"crypto/sha256"
	"errors"
	"fmt"

	"google.golang.org/protobuf/proto"

	"github.com/dtia-routing/dtia/internal/document/envelope"
	"github.com/dtia-routing/dtia/internal/text/textfile"
	"github.com/dtia-routing/dtia/proto/documentpb"
	"github.com/dtia-routing/dtia/region"
)

const format = 1

// Payload is the message of a document.
type Payload interface {
	proto.Message
	GetHeader() *documentpb.Header
}

// Signed is a document whose signature has been checked.
type Signed[T any] struct {
	Content T
	Region  string
	Version region.Version
}

// NewHeader returns the header of a document in the current format.
func NewHeader(regionName string, sequence uint64) *documentpb.Header {
	return &documentpb.Header{Format: format, Region: regionName, Sequence: sequence}
}

// Seal signs a payload.
func Seal(kind envelope.Kind, payload Payload, key ed25519.PrivateKey) ([]byte, error) {
	if err := checkHeader(payload.GetHeader()); err != nil {
		return nil, err
	}
	data, err := proto.MarshalOptions{Deterministic: true}.Marshal(payload)
	if err != nil {
		return nil, err
	}
	return envelope.Seal(kind, data, key)
}

// Open unmarshals an envelope's payload into the given message, and decodes it.
func Open[P Payload, T any](e envelope.Envelope, payload P, decode func(P) (T, error)) (*Signed[T], error) {
	err := proto.Unmarshal(e.Payload, payload)
	if err == nil {
		err = checkHeader(payload.GetHeader())
	}
	s := &Signed[T]{
		Region:  payload.GetHeader().GetRegion(),
		Version: region.Version{Sequence: payload.GetHeader().GetSequence(), Hash: sha256.Sum256(e.Payload)},
	}
	if err == nil {
		s.Content, err = decode(payload)
	}
	if err != nil {
		return nil, fmt.Errorf("bad %s document: %w", e.Kind, err)
	}
	return s, nil
}

func checkHeader(h *documentpb.Header) error {
	switch {
	case h.GetFormat() != format:
		return fmt.Errorf("its format is %d, and this release reads format %d", h.GetFormat(), format)
	case h.GetSequence() == 0:
		return errors.New("it needs a version number of 1 or more")
	}
	return region.CheckName(h.GetRegion())
}

// Read decodes a signed file. It checks the file for damage, but not who signed it.
func Read[P Payload, T any](
	f *textfile.File, kind envelope.Kind, payload P, decode func(P) (T, error),
) (content T, err error) {
	data, err := f.Bytes(region.MaxSignedSize)
	if err != nil {
		return content, err
	}
	var s *Signed[T]
	e, err := envelope.Parse(kind, data)
	if err == nil {
		_, err = envelope.Verify(kind, data, e.Signer)
	}
	if err == nil {
		s, err = Open(e, payload, decode)
	}
	if err != nil {
		return content, f.Errorf(0, "%w", err)
	}
	return s.Content, nil
}
