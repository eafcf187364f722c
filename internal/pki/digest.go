package pki

import (
	"crypto/sha256"
	"fmt"
)

// Digest identifies the certificate, the CAs and the signing keys that are in use. It depends on no secret.
func (id *Identity) Digest() string {
	m, sum := id.material.Load(), sha256.New()
	sum.Write(m.cert.Leaf.Raw)
	for _, ca := range m.cas {
		sum.Write(ca.Raw)
	}
	for _, key := range m.signingKeys {
		sum.Write(key)
	}
	return fmt.Sprintf("%.8x", sum.Sum(nil))
}

// NextPhase returns the phase that goes on with a rotation, which is Begin if none is under way.
func (d Dir) NextPhase(secret Secret) (Phase, error) {
	s, err := d.Summary()
	current, trusted := caKeyFile, s.CAs
	if secret == SigningKey {
		current, trusted = signingKeyFile, s.SigningKeys
	}
	switch next := d.has("next-" + current); {
	case len(trusted) < 2:
		return Begin, err
	case next:
		return Switch, err
	default:
		return Finish, err
	}
}
