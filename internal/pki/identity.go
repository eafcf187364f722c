package pki

import (
	"cmp"
	"crypto/ed25519"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/dtia-routing/dtia/region"
)

// ErrExposedKey says that a private key's file is open to all users.
var ErrExposedKey = errors.New("any user can read this key; run chmod 600 on it")

// Identity is a certificate with its key, and whom its holder trusts. It is safe for concurrent use.
type Identity struct {
	Peer
	material atomic.Pointer[material]

	mu          sync.Mutex
	revocations Revocations
	guards      map[*guard]bool
}

type material struct {
	dir         Dir
	cert        tls.Certificate
	cas         []*x509.Certificate
	signingKeys []ed25519.PublicKey
}

// Identity loads the files of a role, and for a node of its AS. It refuses a
// certificate that names anyone else. One that has expired loads; see Warning.
func (d Dir) Identity(role Role, as region.ASN) (*Identity, error) {
	name, err := d.Region()
	if err != nil {
		return nil, err
	}
	id := &Identity{Peer: Peer{name, role, as}}
	m, err := id.read(d)
	if err != nil {
		return nil, err
	}
	id.material.Store(m)
	return id, nil
}

// Reload reads the files again, for the connections to come. It refuses a
// certificate that others would refuse. After an error nothing has changed.
func (id *Identity) Reload(d Dir) error {
	m, err := id.read(d)
	if err == nil {
		err = id.checkOwn(m)
	}
	if err == nil {
		id.material.Store(m)
	}
	return err
}

func (id *Identity) read(d Dir) (*material, error) {
	certFile, keyFile := id.FileName()+".crt", id.FileName()+".key"
	chain, err := d.readCertificates(certFile)
	if err != nil {
		return nil, err
	}
	key, errKey := d.readKey(keyFile)
	cas, errCAs := d.CAs()
	signingKeys, errSigning := d.SigningKeys()
	if err := errors.Join(errKey, errCAs, errSigning); err != nil {
		return nil, err
	}
	if info, err := os.Stat(d.Path(keyFile)); err == nil && info.Mode().Perm()&0o007 != 0 {
		return nil, fmt.Errorf("%s: %w", d.Path(keyFile), ErrExposedKey)
	}
	switch named, err := peerOf(chain[0]); {
	case err != nil:
		return nil, fmt.Errorf("%s: %w", d.Path(certFile), err)
	case named != id.Peer:
		return nil, fmt.Errorf("%s: the certificate is for %v, not %v", d.Path(certFile), named, id.Peer)
	case !certifies(key)(chain[0]):
		return nil, fmt.Errorf("%s is not the key of %s", d.Path(keyFile), d.Path(certFile))
	}
	return &material{
		d, tls.Certificate{Certificate: [][]byte{chain[0].Raw}, PrivateKey: key, Leaf: chain[0]}, cas, signingKeys,
	}, nil
}

// SigningKeys returns the keys whose signatures the holder trusts.
func (id *Identity) SigningKeys() []ed25519.PublicKey { return id.material.Load().signingKeys }

// Expiry returns when the certificate ends.
func (id *Identity) Expiry() time.Time { return id.material.Load().cert.Leaf.NotAfter }

// expiryNotice is how long before its end a certificate is warned of.
const expiryNotice = 30 * 24 * time.Hour

// Check returns why others will refuse the certificate, if they will.
func (id *Identity) Check() error { return id.checkOwn(id.material.Load()) }

func (id *Identity) checkOwn(m *material) error {
	if err := cmp.Or(verify(m.cert.Leaf, m.cas), id.lapsed(m.cert.Leaf)); err != nil {
		return fmt.Errorf("%s %w; renew it with 'dtia pki issue', copy it here with the current %s, and send SIGHUP",
			m.dir.Path(id.FileName()+".crt"), err, CAFile)
	}
	return nil
}

func (id *Identity) certPath() string { return id.material.Load().dir.Path(id.FileName() + ".crt") }

// Warning says why others will refuse the certificate, now or soon, or is "".
func (id *Identity) Warning() string {
	if err := id.Check(); err != nil {
		return err.Error()
	}
	if time.Until(id.Expiry()) < expiryNotice {
		return fmt.Sprintf("%s expires on %s, and its connections end then; renew it with 'dtia pki issue'",
			id.certPath(), id.Expiry().Format(time.DateOnly))
	}
	return ""
}

// ResetKey returns a key for QUIC's stateless resets that outlasts a restart.
// Holders that share a certificate must give different labels.
func (id *Identity) ResetKey(label string) [32]byte {
	seed := id.material.Load().cert.PrivateKey.(ed25519.PrivateKey).Seed()
	return sha256.Sum256(slices.Concat([]byte("dtia stateless reset\x00"), seed, []byte(label)))
}

// verify's error completes a sentence about the certificate.
func verify(cert *x509.Certificate, cas []*x509.Certificate) error {
	roots := x509.NewCertPool()
	for _, ca := range cas {
		roots.AddCert(ca)
	}
	_, err := cert.Verify(x509.VerifyOptions{Roots: roots, KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageAny}})
	switch now := time.Now(); {
	case err == nil:
		return nil
	case now.After(cert.NotAfter):
		return fmt.Errorf("expired on %s", cert.NotAfter.Format(time.DateTime))
	case now.Before(cert.NotBefore):
		return fmt.Errorf("is not valid before %s; check the clocks", cert.NotBefore.Format(time.DateTime))
	case errors.As(err, new(x509.UnknownAuthorityError)):
		return fmt.Errorf("was issued by %.60q, which this host's %s does not hold; one of the two is out of date",
			cert.Issuer.CommonName, CAFile)
	}
	return fmt.Errorf("is not valid: %w", err)
}
