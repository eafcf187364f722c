package pki

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"strings"
)

// Policy says whom a connection may be with.
type Policy struct {
	// ALPN names the protocol.
	ALPN string
	// Accept, if set, judges a peer whose certificate is good.
	Accept func(Peer) error
	// Foreign, if set, returns the CAs of another region whose peers are welcome.
	Foreign func(region string) []*x509.Certificate
	// Refused, if set, is told why a peer was turned away.
	Refused func(error)
}

// Only returns an Accept function for one peer.
func Only(want Peer) func(Peer) error {
	return func(got Peer) error {
		if got != want {
			return fmt.Errorf("the certificate is for %v, not %v", got, want)
		}
		return nil
	}
}

const serverNameSuffix = ".dtia"

// RegionAsked returns the region that a client has named in its handshake.
func RegionAsked(hello *tls.ClientHelloInfo) string {
	return strings.TrimSuffix(hello.ServerName, serverNameSuffix)
}

// TLS returns the config for either end of a connection.
func (id *Identity) TLS(policy Policy) *tls.Config {
	return &tls.Config{
		MinVersion: tls.VersionTLS13,
		NextProtos: []string{policy.ALPN},
		ServerName: id.Region + serverNameSuffix,
		// A classical key share keeps the first flight to one packet.
		CurvePreferences:       []tls.CurveID{tls.X25519},
		SessionTicketsDisabled: true,
		GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) {
			return &id.material.Load().cert, nil
		},
		GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
			return &id.material.Load().cert, nil
		},
		// Certificates name roles, not hosts, so VerifyConnection does all the checking.
		InsecureSkipVerify: true,
		ClientAuth:         tls.RequireAnyClientCert,
		VerifyConnection: func(state tls.ConnectionState) error {
			err := id.check(state.PeerCertificates, policy)
			if err != nil && policy.Refused != nil {
				policy.Refused(err)
			}
			return err
		},
	}
}

func (id *Identity) check(chain []*x509.Certificate, policy Policy) error {
	if len(chain) == 0 {
		return errors.New("the peer sent no certificate")
	}
	peer, err := peerOf(chain[0])
	if err != nil {
		return err
	}
	cas := id.material.Load().cas
	if peer.Region != id.Region {
		cas = nil
		if policy.Foreign != nil {
			cas = policy.Foreign(peer.Region)
		}
		if len(cas) == 0 {
			return fmt.Errorf("the certificate is for %v, and this is region %s", peer, id.Region)
		}
	}
	if err := cmp.Or(verify(chain[0], cas), id.lapsed(chain[0])); err != nil {
		return fmt.Errorf("the certificate of %v %w", peer, err)
	}
	if policy.Accept != nil {
		return policy.Accept(peer)
	}
	return nil
}
