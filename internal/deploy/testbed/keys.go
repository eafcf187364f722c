package testbed

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/dtia-routing/dtia/internal/pki"
)

// renewBefore is how long before its end a certificate is renewed. Nodes warn for the last half of that time.
const renewBefore = 60 * 24 * time.Hour

// makeKeys makes the keys and certificates that are missing, and returns how many nodes got a key.
func (t *Testbed) makeKeys() (made int, err error) {
	for _, part := range t.Parts() {
		if err := part.checkRevoked(); err != nil {
			return 0, err
		}
		if err := part.Keys().Init(part.Region); err != nil {
			return 0, err
		}
		authority, err := part.Keys().Authority()
		if err != nil {
			return 0, err
		}
		for _, n := range part.Nodes {
			if _, err = os.Stat(part.Keys().Path(n.holder() + ".key")); err == nil {
				err = authority.Ensure(pki.Node, n.AS)
			} else {
				_, err = authority.Issue(pki.Node, n.AS, pki.DefaultLifetime)
				made++
			}
			if err != nil {
				return 0, err
			}
		}
	}
	return made, nil
}

// checkRevoked returns an error if a service of a part has had its key revoked, and has no new one. Only the operator
// knows whether its host may be trusted with another.
func (t *Testbed) checkRevoked() error {
	for _, s := range t.Services() {
		key := t.Keys().Path(s.holder() + ".key")
		_, errKey := os.Stat(key)
		if _, err := os.Stat(key + ".revoked"); err == nil && errKey != nil {
			return fmt.Errorf("the key of %v is revoked; give it a new one with 'dtia pki issue %s --keys %s', "+
				"or generate the testbed without it", s, s.holder(), quote(string(t.Keys())))
		}
	}
	return nil
}

// renew issues again each certificate of a part that is in use and near its end, and returns their holders.
func (t *Testbed) renew() (renewed []pki.Peer, err error) {
	authority, errAuthority := t.Keys().Authority()
	certificates, errCertificates := t.Keys().Certificates()
	if err := errors.Join(errAuthority, errCertificates); err != nil {
		return nil, err
	}
	for _, c := range certificates {
		inUse := c.Role != pki.Node || slices.ContainsFunc(t.Nodes, func(s Service) bool { return s.AS == c.AS })
		if inUse && time.Until(c.Expires) < renewBefore && c.Expires.Before(authority.Expiry()) {
			if _, err := authority.Issue(c.Role, c.AS, pki.DefaultLifetime); err != nil {
				return nil, err
			}
			renewed = append(renewed, c.Peer)
		}
	}
	return renewed, nil
}

// exportKeys gives each service its own keys.
func (t *Testbed) exportKeys() error {
	for _, part := range t.Parts() {
		for _, s := range part.Services() {
			to := filepath.Join(t.folder(s), keysFolder)
			if s.AS == 0 {
				to = filepath.Join(to, part.part)
			}
			if err := part.Keys().Export(s.holder(), pki.Dir(to)); err != nil {
				return err
			}
		}
	}
	return nil
}

// Refresh brings the services' files up to date with the keys folder: it renews certificates near their end,
// and signs the documents with the present key. The caller holds the Lock.
func (t *Testbed) Refresh() (renewed []pki.Peer, err error) {
	if _, err := t.makeKeys(); err != nil {
		return nil, err
	}
	for _, part := range t.Parts() {
		holders, err := part.renew()
		if err != nil {
			return nil, err
		}
		renewed = append(renewed, holders...)
	}
	c, err := t.content()
	if err != nil {
		return nil, err
	}
	store, err := t.signAll(c, new(Summary))
	if err != nil {
		return nil, err
	}
	if err := errors.Join(store(), t.exportKeys()); err != nil || t.Kind == Compose {
		return renewed, err
	}
	return renewed, t.writeHosts()
}

// KeysDigest returns what a node's status shows once it uses the present keys.
func (t *Testbed) KeysDigest(s Service) (string, error) {
	identity, err := t.PartOf(s).Keys().Identity(pki.Node, s.AS)
	if err != nil {
		return "", err
	}
	return identity.Digest(), nil
}

// OfKeys returns the testbed whose operator's folder keys is, and its part for that folder. Both are nil if there
// is none.
func OfKeys(keys pki.Dir) (t, part *Testbed) {
	dir, err := filepath.Abs(string(keys))
	if err == nil {
		dir, err = filepath.EvalSymlinks(dir)
	}
	for up, levels := filepath.Dir(dir), 0; err == nil && levels < 2; up, levels = filepath.Dir(up), levels+1 {
		if t, err := Open(up); err == nil {
			for _, part := range t.Parts() {
				if string(part.Keys()) == dir {
					return t, part
				}
			}
		}
	}
	return nil, nil
}
