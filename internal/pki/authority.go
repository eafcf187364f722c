package pki

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"errors"
	"fmt"
	"net/url"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/dtia-routing/dtia/region"
)

const (
	// DefaultLifetime is that of a node's, distributor's or operator's certificate.
	DefaultLifetime = 2 * 365 * 24 * time.Hour
	caLifetime      = 20 * 365 * 24 * time.Hour
	// backdate lets a host with a slow clock accept a new certificate.
	backdate = 24 * time.Hour

	caNamePrefix = "DTIA CA "
)

// Init makes a region's CA, signing key and gossip key, and certificates for
// its distributors and its operator. It keeps whatever the folder has already.
func (d Dir) Init(regionName string) error {
	if err := errors.Join(region.CheckName(regionName), os.MkdirAll(string(d), 0o700)); err != nil {
		return err
	}
	if !d.has(CAFile) {
		if err := d.addCA(regionName, caKeyFile); err != nil {
			return err
		}
	}
	a, err := d.Authority()
	if err != nil {
		return err
	}
	if a.region != regionName {
		return fmt.Errorf("%s holds the keys of region %s; use another folder for %s", d, a.region, regionName)
	}
	if !d.has(SigningKeysFile) {
		err = d.addSigningKey(signingKeyFile)
	}
	if err == nil && !d.has(GossipKeyFile) {
		key := make([]byte, 32)
		rand.Read(key)
		err = writeBlocks(d.Path(GossipKeyFile), gossipKeyBlock, key)
	}
	return errors.Join(err, a.Ensure(Distributor, 0), a.Ensure(Operator, 0))
}

// addCA makes a CA with the key in a file, and adds it to those that the region trusts.
func (d Dir) addCA(regionName, keyFile string) error {
	key, err := d.ensureKey(keyFile)
	if err != nil {
		return err
	}
	var cas []*x509.Certificate
	if d.has(CAFile) {
		if cas, err = d.CAs(); err != nil || slices.ContainsFunc(cas, certifies(key)) {
			return err
		}
	}
	template := &x509.Certificate{
		Subject: pkix.Name{
			CommonName: caNamePrefix + Fingerprint(public(key)), OrganizationalUnit: []string{regionName},
		},
		NotBefore: time.Now().Add(-backdate), NotAfter: time.Now().Add(caLifetime),
		IsCA: true, BasicConstraintsValid: true, MaxPathLenZero: true, KeyUsage: x509.KeyUsageCertSign,
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return err
	}
	var blocks [][]byte
	for _, ca := range cas {
		blocks = append(blocks, ca.Raw)
	}
	return writeBlocks(d.Path(CAFile), certificateBlock, append(blocks, der)...)
}

// addSigningKey adds the key in a file to those that the region trusts.
func (d Dir) addSigningKey(keyFile string) error {
	key, err := d.ensureKey(keyFile)
	if err != nil {
		return err
	}
	var keys []ed25519.PublicKey
	if d.has(SigningKeysFile) {
		if keys, err = d.SigningKeys(); err != nil {
			return err
		}
	}
	return d.writePublicKeys(SigningKeysFile, append(slices.DeleteFunc(keys, isKey(key)), public(key))...)
}

func isKey(key ed25519.PrivateKey) func(ed25519.PublicKey) bool {
	return func(k ed25519.PublicKey) bool { return k.Equal(key.Public()) }
}

// writePublicKeys writes nothing if there are no keys.
func (d Dir) writePublicKeys(name string, keys ...ed25519.PublicKey) error {
	if len(keys) == 0 {
		return nil
	}
	var blocks [][]byte
	for _, key := range keys {
		der, err := x509.MarshalPKIXPublicKey(key)
		if err != nil {
			return err
		}
		blocks = append(blocks, der)
	}
	return writeBlocks(d.Path(name), publicKeyBlock, blocks...)
}

// Fingerprint returns the first bytes of a public key, in hexadecimal.
func Fingerprint(key ed25519.PublicKey) string { return fmt.Sprintf("%.4x", []byte(key)) }

func certifies(key ed25519.PrivateKey) func(*x509.Certificate) bool {
	return func(c *x509.Certificate) bool { return public(key).Equal(c.PublicKey) }
}

// Authority issues certificates into its folder.
type Authority struct {
	dir    Dir
	region string
	cert   *x509.Certificate
	key    ed25519.PrivateKey
}

// Authority loads the CA that issues certificates now.
func (d Dir) Authority() (*Authority, error) { return d.authority(caKeyFile) }

func (d Dir) authority(keyFile string) (*Authority, error) {
	name, err := d.Region()
	if err != nil {
		return nil, err
	}
	cas, errCAs := d.CAs()
	key, errKey := d.readKey(keyFile)
	if err := errors.Join(errCAs, errKey); err != nil {
		return nil, err
	}
	at := slices.IndexFunc(cas, certifies(key))
	if at < 0 {
		return nil, fmt.Errorf("%s has no certificate for %s", d.Path(CAFile), d.Path(keyFile))
	}
	return &Authority{d, name, cas[at], key}, nil
}

// Expiry returns when the CA ends.
func (a *Authority) Expiry() time.Time { return a.cert.NotAfter }

func earlier(a, b time.Time) time.Time {
	if b.Before(a) {
		return b
	}
	return a
}

// Issue writes a new certificate for a role, and for a node's AS. It makes the
// holder's key only if there is none, and returns the certificate's path. The
// certificate ends with the CA at the latest.
func (a *Authority) Issue(role Role, as region.ASN, lifetime time.Duration) (string, error) {
	if time.Now().After(a.Expiry()) {
		return "", fmt.Errorf("the CA in %s expired on %s; replace it with 'dtia pki rotate ca'",
			a.dir, a.Expiry().Format(time.DateOnly))
	}
	p := Peer{a.region, role, as}
	key, err := a.dir.ensureKey(p.FileName() + ".key")
	if err != nil {
		return "", err
	}
	der, err := x509.CreateCertificate(rand.Reader, &x509.Certificate{
		Subject:   pkix.Name{CommonName: p.FileName()},
		URIs:      []*url.URL{p.uri()},
		NotBefore: time.Now().Add(-backdate), NotAfter: earlier(time.Now().Add(lifetime), a.Expiry()),
		KeyUsage:    x509.KeyUsageDigitalSignature,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
	}, a.cert, key.Public(), a.key)
	if err != nil {
		return "", err
	}
	path := a.dir.Path(p.FileName() + ".crt")
	return path, writeBlocks(path, certificateBlock, der)
}

// Ensure is Issue with the default lifetime, unless there is a certificate already.
func (a *Authority) Ensure(role Role, as region.ASN) error {
	if a.dir.has(Peer{a.region, role, as}.FileName() + ".crt") {
		return nil
	}
	_, err := a.Issue(role, as, DefaultLifetime)
	return err
}

// IssueAll issues a certificate for each name; see Holders.
// It writes none unless all the names are good.
func (d Dir) IssueAll(names []string, lifetime time.Duration) (paths []string, err error) {
	if lifetime <= 0 {
		return nil, errors.New("a certificate must be valid for some time")
	}
	peers, err := d.Holders(names)
	if err != nil {
		return nil, err
	}
	a, err := d.Authority()
	if err != nil {
		return nil, err
	}
	for _, p := range peers {
		path, err := a.Issue(p.Role, p.AS, lifetime)
		if err != nil {
			return paths, err
		}
		paths = append(paths, path)
	}
	return paths, nil
}

// Holders returns whom some names stand for in the folder's region. Each is an AS, "distributor" or "operator".
func (d Dir) Holders(names []string) ([]Peer, error) {
	regionName, err := d.Region()
	if err != nil {
		return nil, err
	}
	peers := make([]Peer, len(names))
	for i, name := range names {
		peers[i] = Peer{Region: regionName, Role: Role(strings.ToLower(name))}
		if peers[i].Role != Distributor && peers[i].Role != Operator {
			peers[i].Role = Node
			if peers[i].AS, err = region.ParseASN(name); err != nil {
				return nil, fmt.Errorf("%w; or write %s or %s", err, Distributor, Operator)
			}
		}
	}
	return peers, nil
}
