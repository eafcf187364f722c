// Package envelope signs and verifies DTIA's stored documents. The layout has
// one encoding only, and the signature covers every byte before it, so one
// kind of document cannot pass for another:
//
//	magic (8) | format (1) | length of kind (1) | kind | signer (32) | payload | signature (64)
package envelope

import (
	"bytes"
	"crypto/ed25519"
	"errors"
	"fmt"
	"slices"
)

// Magic begins every envelope. Its line end shows a transfer in text mode.
const Magic = "\x89DTIA\r\n\x1a"

const format = 1

// Kind names what a payload is, in at most 255 bytes.
type Kind string

// The reasons for which Verify refuses a well-formed envelope.
var (
	ErrUntrusted    = errors.New("signed by a key that is not trusted")
	ErrBadSignature = errors.New("the signature does not match: it is forged, damaged or truncated")
)

// Envelope is a signed document in its parts.
type Envelope struct {
	Kind      Kind
	Signer    ed25519.PublicKey
	Payload   []byte
	Signature []byte
}

// Seal signs a payload and returns the encoded envelope.
func Seal(kind Kind, payload []byte, key ed25519.PrivateKey) ([]byte, error) {
	if len(key) != ed25519.PrivateKeySize {
		return nil, errors.New("the signing key is not an Ed25519 private key")
	}
	body := Envelope{Kind: kind, Signer: key.Public().(ed25519.PublicKey), Payload: payload}.Bytes()
	return append(body, ed25519.Sign(key, body)...), nil
}

// Bytes encodes the envelope.
func (e Envelope) Bytes() []byte {
	return slices.Concat([]byte(Magic), []byte{format, byte(len(e.Kind))},
		[]byte(e.Kind), e.Signer, e.Payload, e.Signature)
}

// Parse splits an envelope of the given kind without checking its signature.
// The parts point into data.
func Parse(kind Kind, data []byte) (Envelope, error) {
	rest, ok := bytes.CutPrefix(data, []byte(Magic))
	switch {
	case !ok:
		return Envelope{}, fmt.Errorf("this is not a signed %s", kind)
	case len(rest) > 0 && rest[0] != format:
		return Envelope{}, fmt.Errorf("the signed %s has envelope format %d, and this release reads format %d; "+
			"upgrade dtia", kind, rest[0], format)
	case len(rest) < 2 || len(rest) < 2+int(rest[1])+ed25519.PublicKeySize+ed25519.SignatureSize:
		return Envelope{}, fmt.Errorf("the signed %s is truncated", kind)
	}
	found, rest := Kind(rest[2:2+int(rest[1])]), rest[2+int(rest[1]):]
	if found != kind {
		return Envelope{}, fmt.Errorf("this is a signed %q, not a %s", found, kind)
	}
	end := len(rest) - ed25519.SignatureSize
	return Envelope{kind, rest[:ed25519.PublicKeySize], rest[ed25519.PublicKeySize:end], rest[end:]}, nil
}

// Verify is Parse for an envelope that one of the keys must have signed.
func Verify(kind Kind, data []byte, keys ...ed25519.PublicKey) (Envelope, error) {
	e, err := Parse(kind, data)
	if err != nil {
		return Envelope{}, err
	}
	if err := Trusted(e.Signer, keys); err != nil {
		return Envelope{}, err
	}
	if !ed25519.Verify(e.Signer, data[:len(data)-ed25519.SignatureSize], e.Signature) {
		return Envelope{}, ErrBadSignature
	}
	return e, nil
}

// Trusted returns ErrUntrusted unless signer is one of the keys.
func Trusted(signer ed25519.PublicKey, keys []ed25519.PublicKey) error {
	if slices.ContainsFunc(keys, func(k ed25519.PublicKey) bool { return k.Equal(signer) }) {
		return nil
	}
	return fmt.Errorf("%w (public key %.8x...)", ErrUntrusted, []byte(signer))
}
