package pki

import (
	"errors"
	"os"
	"strings"
	"time"
)

// Summary is what a keys folder holds.
type Summary struct {
	Region       string        `json:"region"`
	CAs          []string      `json:"cas"`
	SigningKeys  []string      `json:"signing_keys"`
	Certificates []Certificate `json:"certificates"`
}

// Summary describes the folder, naming keys by their fingerprints.
func (d Dir) Summary() (s Summary, err error) {
	if s.Region, err = d.Region(); err != nil {
		return s, err
	}
	cas, errCAs := d.CAs()
	keys, errKeys := d.SigningKeys()
	for _, ca := range cas {
		s.CAs = append(s.CAs, strings.TrimPrefix(ca.Subject.CommonName, caNamePrefix))
	}
	for _, key := range keys {
		s.SigningKeys = append(s.SigningKeys, Fingerprint(key))
	}
	s.Certificates, err = d.Certificates()
	return s, errors.Join(errCAs, errKeys, err)
}

// Certificate describes one that a folder holds.
type Certificate struct {
	Peer
	File    string    `json:"file"`
	Issuer  string    `json:"issuer"`
	Expires time.Time `json:"expires"`
}

// Certificates lists those of nodes, distributors and operators in the folder.
func (d Dir) Certificates() ([]Certificate, error) {
	entries, err := os.ReadDir(string(d))
	if err != nil {
		return nil, err
	}
	var all []Certificate
	for _, entry := range entries {
		if !strings.HasSuffix(entry.Name(), ".crt") || entry.Name() == CAFile {
			continue
		}
		chain, err := d.readCertificates(entry.Name())
		if err != nil {
			return nil, err
		}
		if p, err := peerOf(chain[0]); err == nil {
			all = append(all, Certificate{p, entry.Name(), chain[0].Issuer.CommonName, chain[0].NotAfter})
		}
	}
	return all, nil
}
