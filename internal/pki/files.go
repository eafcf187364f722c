package pki

import (
	"crypto/ed25519"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/google/renameio/v2"

	"github.com/dtia-routing/dtia/internal/text/textfile"
)

// The files of a keys folder, besides each peer's NAME.crt and NAME.key.
const (
	CAFile          = "ca.crt"
	SigningKeysFile = "signing.pub"
	GossipKeyFile   = "gossip.key"
	// RevocationsFile is the last revocation list that was signed in the folder.
	RevocationsFile = "revocations.signed"
	caKeyFile       = "ca.key"
	signingKeyFile  = "signing.key"
	retiredKeysFile = "retired.pub"
)

// The types of PEM block.
const (
	certificateBlock = "CERTIFICATE"
	privateKeyBlock  = "PRIVATE KEY"
	publicKeyBlock   = "PUBLIC KEY"
	gossipKeyBlock   = "DTIA GOSSIP KEY"
)

const maxFileBytes = 1 << 20

// Dir is a folder of one region's keys. The operator's holds all of them. A host's
// holds ca.crt, signing.pub and its own certificates and keys.
type Dir string

// Path returns the path of a file in the folder.
func (d Dir) Path(name string) string { return filepath.Join(string(d), name) }

func (d Dir) has(name string) bool {
	_, err := os.Stat(d.Path(name))
	return !errors.Is(err, fs.ErrNotExist)
}

// readBlocks parses every PEM block of a file, of which there must be at least one.
func readBlocks[T any](path, blockType string, parse func([]byte) (T, error)) ([]T, error) {
	text, err := textfile.ReadText(path, maxFileBytes)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%w; 'dtia pki init' and 'dtia pki issue' make the files of a keys folder", err)
	}
	if err != nil {
		return nil, err
	}
	var all []T
	for block, rest := pem.Decode([]byte(text)); block != nil; block, rest = pem.Decode(rest) {
		if block.Type != blockType {
			return nil, fmt.Errorf("%s: it holds a %.40s where a %s belongs", path, block.Type, blockType)
		}
		item, err := parse(block.Bytes)
		if err != nil {
			return nil, fmt.Errorf("%s: block %d: %w", path, len(all)+1, err)
		}
		all = append(all, item)
	}
	if len(all) == 0 || len(all) != strings.Count(text, "-----BEGIN") {
		return nil, fmt.Errorf("%s: it is damaged, or not a %s in PEM", path, blockType)
	}
	return all, nil
}

// writeBlocks replaces a file atomically. Only its owner can read one whose name ends in .key.
func writeBlocks(path, blockType string, blocks ...[]byte) error {
	var text []byte
	for _, block := range blocks {
		text = append(text, pem.EncodeToMemory(&pem.Block{Type: blockType, Bytes: block})...)
	}
	mode := os.FileMode(0o644)
	if filepath.Ext(path) == ".key" {
		mode = 0o600
	}
	return renameio.WriteFile(path, text, mode, renameio.WithStaticPermissions(mode),
		renameio.WithTempDir(filepath.Dir(path)))
}

func parseKey[K ed25519.PrivateKey | ed25519.PublicKey](parse func([]byte) (any, error)) func([]byte) (K, error) {
	return func(der []byte) (K, error) {
		parsed, err := parse(der)
		key, ok := parsed.(K)
		if err == nil && !ok {
			err = errors.New("the key is not an Ed25519 key")
		}
		return key, err
	}
}

func (d Dir) readKey(name string) (ed25519.PrivateKey, error) {
	keys, err := readBlocks(d.Path(name), privateKeyBlock, parseKey[ed25519.PrivateKey](x509.ParsePKCS8PrivateKey))
	if err != nil {
		return nil, err
	}
	return keys[0], nil
}

// ensureKey returns the key in a file, which it makes if there is none.
func (d Dir) ensureKey(name string) (ed25519.PrivateKey, error) {
	if d.has(name) {
		return d.readKey(name)
	}
	_, key, err := ed25519.GenerateKey(nil)
	if err != nil {
		return nil, err
	}
	der, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return nil, err
	}
	return key, writeBlocks(d.Path(name), privateKeyBlock, der)
}

// CAs returns the certificates of the region's CAs: one, or two during a rotation.
func (d Dir) CAs() ([]*x509.Certificate, error) { return d.readCertificates(CAFile) }

func (d Dir) readCertificates(name string) ([]*x509.Certificate, error) {
	return readBlocks(d.Path(name), certificateBlock, x509.ParseCertificate)
}

// SigningKeys returns the public keys whose signatures the region trusts.
func (d Dir) SigningKeys() ([]ed25519.PublicKey, error) { return d.readPublicKeys(SigningKeysFile) }

// EverTrusted returns SigningKeys and the retired ones, by which an operator can still read past versions.
func (d Dir) EverTrusted() ([]ed25519.PublicKey, error) {
	keys, err := d.SigningKeys()
	if err != nil || !d.has(retiredKeysFile) {
		return keys, err
	}
	retired, err := d.readPublicKeys(retiredKeysFile)
	return append(keys, retired...), err
}

func (d Dir) readPublicKeys(name string) ([]ed25519.PublicKey, error) {
	return readBlocks(d.Path(name), publicKeyBlock, parseKey[ed25519.PublicKey](x509.ParsePKIXPublicKey))
}

// SigningKey returns the private key that signs graphs.
func (d Dir) SigningKey() (ed25519.PrivateKey, error) { return d.readKey(signingKeyFile) }

// GossipKeys returns the keys that distributors accept from each other. The first one encrypts.
func (d Dir) GossipKeys() ([][]byte, error) {
	return readBlocks(d.Path(GossipKeyFile), gossipKeyBlock, func(key []byte) ([]byte, error) { return key, nil })
}

// Region returns the name of the region, which its CA's certificate holds.
func (d Dir) Region() (string, error) {
	cas, err := d.CAs()
	if err != nil {
		return "", err
	}
	if names := cas[0].Subject.OrganizationalUnit; len(names) == 1 {
		return names[0], nil
	}
	return "", fmt.Errorf("%s: the certificate names no region", d.Path(CAFile))
}

func public(key ed25519.PrivateKey) ed25519.PublicKey { return key.Public().(ed25519.PublicKey) }
