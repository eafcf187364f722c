package remote

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os/exec"
	"strings"
	"time"

	"github.com/dtia-routing/dtia/internal/deploy/testbed"
	"github.com/dtia-routing/dtia/internal/pki"
)

// newTransport returns the way to a node's admin API: mutual TLS if the node serves that, and else its socket, here
// or through ssh. The operator's identity is needed only for the first.
func newTransport(t *testbed.Testbed, s testbed.Service, operator *pki.Identity) *http.Transport {
	// The dialer brings its own encryption.
	transport := &http.Transport{Protocols: new(http.Protocols)}
	transport.Protocols.SetUnencryptedHTTP2(true)
	transport.HTTP2 = &http.HTTP2Config{SendPingTimeout: callLimit / 2, PingTimeout: callLimit / 2}
	transport.DialContext = func(ctx context.Context, _, _ string) (net.Conn, error) {
		if t.RunsHere(s) {
			return new(net.Dialer).DialContext(ctx, "unix", t.AdminSocket(s))
		}
		return dialCommand(t.OnHost(s, false, "admin", s.Name()))
	}
	if s.Admin {
		config := operator.TLS(pki.Policy{
			ALPN: "h2", Accept: pki.Only(pki.Peer{Region: operator.Region, Role: pki.Node, AS: s.AS}),
		})
		transport.DialContext = func(ctx context.Context, _, _ string) (net.Conn, error) {
			return dialTLS(ctx, s.Endpoint(), config)
		}
	}
	return transport
}

func dialTLS(ctx context.Context, endpoint string, config *tls.Config) (net.Conn, error) {
	raw, err := (&net.Dialer{Timeout: dialLimit}).DialContext(ctx, "tcp", endpoint)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, callLimit)
	defer cancel()
	conn := tls.Client(raw, config)
	if err := conn.HandshakeContext(ctx); err != nil {
		return nil, errors.Join(err, raw.Close())
	}
	// Wrapped, so that net/http does not look for a protocol of its own choice.
	return struct{ net.Conn }{conn}, nil
}

// commandConn is the standard input and output of a command. Once that has failed, calls return what it said.
type commandConn struct {
	net.Conn
	// failure is set before ended is closed.
	failure error
	ended   chan struct{}
}

// dialCommand starts a command, which must end when its input does.
func dialCommand(words []string) (net.Conn, error) {
	near, far := net.Pipe()
	ctx, cancel := context.WithCancel(context.Background())
	var complaints strings.Builder
	cmd := exec.CommandContext(ctx, words[0], words[1:]...)
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = far, &complaints, time.Second
	input, err := cmd.StdinPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		cancel()
		return nil, err
	}
	c := &commandConn{Conn: near, ended: make(chan struct{})}
	go func() {
		// Whichever side has ended, the command is to end too.
		_, _ = io.Copy(input, far)
		input.Close()
		time.AfterFunc(dialLimit, cancel)
	}()
	go func() {
		if err := cmd.Wait(); err != nil {
			c.failure = fmt.Errorf("%s: %w: %.2000s", words[0], err, strings.TrimSpace(complaints.String()))
		}
		close(c.ended)
		far.Close()
	}()
	return c, nil
}

func (c *commandConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	return n, c.explain(err)
}

func (c *commandConn) Write(p []byte) (int, error) {
	n, err := c.Conn.Write(p)
	return n, c.explain(err)
}

func (c *commandConn) explain(err error) error {
	select {
	case <-c.ended:
		if err != nil && c.failure != nil {
			return c.failure
		}
	default:
	}
	return err
}

// Relay joins a stream to a node's admin socket, until either ends.
func Relay(socket string, in io.Reader, out io.Writer) error {
	conn, err := net.Dial("unix", socket)
	if err != nil {
		return fmt.Errorf("%w; is the node running?", err)
	}
	go func() {
		// The other copy reports any failure.
		_, _ = io.Copy(conn, in)
		conn.Close()
	}()
	if _, err = io.Copy(out, conn); errors.Is(err, net.ErrClosed) {
		return nil
	}
	return err
}
