// Package pki makes and loads a region's keys and certificates, and gives the
// mutual TLS that every connection uses.
package pki

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/url"
	"strings"

	"github.com/dtia-routing/dtia/region"
)

// Role is what a certificate's holder is.
type Role string

// The roles.
const (
	Node        Role = "node"
	Distributor Role = "distributor"
	// Operator publishes and administers. Publishing needs the signing key as well.
	Operator Role = "operator"
)

// Peer is whom a certificate names, by the URI dtia://region/NAME/ROLE or dtia://region/NAME/node/AS.
type Peer struct {
	Region string     `json:"region"`
	Role   Role       `json:"role"`
	AS     region.ASN `json:"as,omitempty"` // for a node
}

// String describes the peer, for errors.
func (p Peer) String() string {
	if p.Role == Node {
		return fmt.Sprintf("%v in region %s", p.AS, p.Region)
	}
	return fmt.Sprintf("the %s of region %s", p.Role, p.Region)
}

// FileName returns the name of the peer's files, without .crt or .key.
func (p Peer) FileName() string {
	if p.Role == Node {
		return fmt.Sprintf("as%d", p.AS)
	}
	return string(p.Role)
}

// Valid reports whether a certificate can name the peer.
func (p Peer) Valid() bool {
	known := p.Role == Node || p.Role == Distributor || p.Role == Operator
	return known && (p.Role == Node) == (p.AS != 0) && region.CheckName(p.Region) == nil
}

const scheme = "dtia"

func (p Peer) uri() *url.URL {
	u := &url.URL{Scheme: scheme, Host: "region", Path: "/" + p.Region + "/" + string(p.Role)}
	if p.Role == Node {
		u.Path += fmt.Sprintf("/%d", p.AS)
	}
	return u
}

func peerOf(cert *x509.Certificate) (Peer, error) {
	for _, u := range cert.URIs {
		parts := strings.Split(u.Path, "/")
		if u.Scheme != scheme || len(parts) < 3 {
			continue
		}
		p := Peer{Region: parts[1], Role: Role(parts[2])}
		if p.Role == Node && len(parts) > 3 {
			// A bad number leaves 0, which the comparison below refuses.
			p.AS, _ = region.ParseASN(parts[3])
		}
		if p.Valid() && p.uri().String() == u.String() {
			return p, nil
		}
	}
	return Peer{}, errors.New("the certificate names no DTIA node, distributor or operator")
}

// PeerOf returns the other end of a connection that an Identity has verified.
func PeerOf(state tls.ConnectionState) Peer {
	if len(state.PeerCertificates) == 0 {
		return Peer{}
	}
	p, _ := peerOf(state.PeerCertificates[0]) // The handshake has refused any that fails here.
	return p
}
