package pki

import (
	"crypto/ed25519"
	"crypto/x509"
	"errors"
	"io/fs"
	"os"
	"slices"
	"time"
)

// Revocation covers the certificates that one holder had up to some moment.
type Revocation struct {
	// NotBefore covers each certificate whose own NotBefore is no later, also those that nobody has a record of.
	NotBefore time.Time
	// Keys covers each certificate for one of these, so that renewing a stolen key does not bring it back.
	Keys []ed25519.PublicKey
}

// Revocations is a revocation list. It is not changed once an Identity has it.
type Revocations map[Peer]Revocation

// Add widens a holder's revocation to cover another one too.
func (rs Revocations) Add(p Peer, r Revocation) {
	sum := rs[p]
	if r.NotBefore.After(sum.NotBefore) {
		sum.NotBefore = r.NotBefore
	}
	for _, key := range r.Keys {
		if !sum.hasKey(key) {
			sum.Keys = append(slices.Clip(sum.Keys), key)
		}
	}
	rs[p] = sum
}

func (r Revocation) hasKey(key ed25519.PublicKey) bool {
	return slices.ContainsFunc(r.Keys, func(k ed25519.PublicKey) bool { return k.Equal(key) })
}

func (rs Revocations) covers(cert *x509.Certificate) bool {
	p, _ := peerOf(cert) // The handshake refuses a certificate that names nobody.
	r, listed := rs[p]
	key, _ := cert.PublicKey.(ed25519.PublicKey)
	return listed && (!cert.NotBefore.After(r.NotBefore) || r.hasKey(key))
}

// Revocations returns a list that covers every certificate issued so far to some holders, and none that is issued
// after it returns. That takes up to a second, since certificates tell time in seconds.
func (d Dir) Revocations(holders ...Peer) (Revocations, error) {
	now, list := time.Now().Truncate(time.Second), Revocations{}
	for _, p := range holders {
		r := Revocation{NotBefore: now.Add(-backdate)}
		if name := p.FileName() + ".crt"; d.has(name) {
			chain, err := d.readCertificates(name)
			if err != nil {
				return nil, err
			}
			if key, ok := chain[0].PublicKey.(ed25519.PublicKey); ok {
				r.Keys = append(r.Keys, key)
			}
		}
		list.Add(p, r)
	}
	if len(holders) > 0 {
		time.Sleep(time.Until(now.Add(time.Second)))
	}
	return list, nil
}

// Retire renames a holder's key and certificate to NAME.revoked, so that Issue makes a new key.
func (d Dir) Retire(p Peer) error {
	for _, name := range []string{p.FileName() + ".key", p.FileName() + ".crt"} {
		if err := os.Rename(d.Path(name), d.Path(name+".revoked")); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}
