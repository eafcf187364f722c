package pki

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"time"
)

const (
	// revocationGrace is how long a revoked peer keeps its connection. In that time the list itself gets through:
	// to the revoked node, from a revoked distributor, and back to an operator who revokes its own certificate.
	revocationGrace = time.Second
	// recheckInterval bounds how late an expiry is noticed after the clock was set or the host slept.
	recheckInterval = time.Minute
)

var errRevoked = errors.New("has been revoked")

// guard watches the certificate at the other end of one connection.
type guard struct {
	cert  *x509.Certificate
	timer *time.Timer
}

// SetRevocations refuses the listed certificates from now on, and ends their guarded connections. It does not block.
func (id *Identity) SetRevocations(list Revocations) {
	id.mu.Lock()
	defer id.mu.Unlock()
	before := id.revocations
	id.revocations = list
	for g := range id.guards {
		if list.covers(g.cert) && !before.covers(g.cert) {
			g.timer.Reset(revocationGrace)
		}
	}
}

// lapsed returns why a certificate that was good is so no longer. Its error completes a sentence about it.
func (id *Identity) lapsed(cert *x509.Certificate) error {
	id.mu.Lock()
	defer id.mu.Unlock()
	return lapsed(cert, id.revocations)
}

func lapsed(cert *x509.Certificate, list Revocations) error {
	switch {
	case list.covers(cert):
		return errRevoked
	case time.Now().After(cert.NotAfter):
		return fmt.Errorf("expired on %s", cert.NotAfter.Format(time.DateTime))
	}
	return nil
}

// Guard calls end, in a goroutine of its own, when the peer's certificate expires or is revoked. The context must end
// with the connection. Retiring a CA ends no connection, so that a rotation needs no outage.
func (id *Identity) Guard(ctx context.Context, state tls.ConnectionState, end func(reason error)) {
	g := &guard{cert: state.PeerCertificates[0]}
	id.mu.Lock()
	defer id.mu.Unlock()
	// The first look is at once, since a list may have come after the handshake's check.
	g.timer = time.AfterFunc(0, func() {
		if err := id.recheck(g); err != nil {
			end(fmt.Errorf("the certificate of %v %w", PeerOf(state), err))
		}
	})
	if id.guards == nil {
		id.guards = map[*guard]bool{}
	}
	id.guards[g] = true
	context.AfterFunc(ctx, func() {
		id.mu.Lock()
		defer id.mu.Unlock()
		g.timer.Stop()
		delete(id.guards, g)
	})
}

// recheck returns why a connection must end, or sets the time of the next look.
func (id *Identity) recheck(g *guard) error {
	id.mu.Lock()
	defer id.mu.Unlock()
	if !id.guards[g] {
		return nil
	}
	err := lapsed(g.cert, id.revocations)
	if err == nil {
		g.timer.Reset(min(time.Until(g.cert.NotAfter)+time.Millisecond, recheckInterval))
	}
	return err
}

// Listener is tls.NewListener for a config from TLS, with a Guard on each connection.
func (id *Identity) Listener(inner net.Listener, config *tls.Config) net.Listener {
	return guardedListener{inner, id, config}
}

type guardedListener struct {
	net.Listener
	id     *Identity
	config *tls.Config
}

func (l guardedListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(context.Background())
	guarded, config := guardedConn{conn, cancel}, l.config.Clone()
	config.VerifyConnection = func(state tls.ConnectionState) error {
		err := l.config.VerifyConnection(state)
		if err == nil {
			l.id.Guard(ctx, state, func(error) { guarded.Close() })
		}
		return err
	}
	return tls.Server(guarded, config), nil
}

type guardedConn struct {
	net.Conn
	release context.CancelFunc
}

func (c guardedConn) Close() error {
	c.release()
	return c.Conn.Close()
}
