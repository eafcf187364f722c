package node

import (
	"fmt"
	"net"
	"net/http"
	"strings"

	"connectrpc.com/connect"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/health"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/internal/transport/adminnet"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/proto/adminpb/adminpbconnect"
)

// admin implements the admin API.
type admin struct{ n *Node }

// Admin returns the node's admin API, to call directly or to serve with
// adminpbconnect.NewNodeServiceHandler. Watch cannot be called directly; use Client.
func (n *Node) Admin() adminpbconnect.NodeServiceHandler { return admin{n} }

// unavailable turns the error of a node that cannot answer into an API error. It passes nil on.
func unavailable(err error) error {
	if err == nil {
		return nil
	}
	return connect.NewError(connect.CodeUnavailable, err)
}

// serveAdmin serves the API on the Unix socket and over mutual TLS, where the config asks for them.
func (n *Node) serveAdmin() error {
	if n.config.AdminSocket == "" && n.config.AdminListen == "" {
		return nil
	}
	mux := http.NewServeMux()
	n.daemon().Routes(mux)
	mux.Handle(adminnet.NodeHandler(func(p directory.Presence) (adminpbconnect.NodeServiceHandler, error) {
		if p.AS != 0 && p.AS != n.config.ASN || p.Region != "" && !strings.EqualFold(p.Region, n.identity.Region) {
			return nil, fmt.Errorf("this is the node of %v, not %v", n.here(n.config.ASN), p)
		}
		return n.Admin(), nil
	}))
	if path := n.config.AdminSocket; path != "" {
		listener, err := adminnet.Listen(path)
		if err != nil {
			return fmt.Errorf("admin_socket: %w", err)
		}
		listener.Lost = n.noteAdminSocket
		n.onClose(adminnet.Serve(listener, mux))
	}
	if address := n.config.AdminListen; address != "" {
		listener, err := net.Listen("tcp", address)
		if err != nil {
			return err
		}
		operator := pki.Only(pki.Peer{Region: n.identity.Region, Role: pki.Operator})
		refused := quicnet.Throttle(func(err error) { n.log.Warn("refused an admin client", "error", err) })
		config := n.identity.TLS(pki.Policy{ALPN: "h2", Accept: operator, Refused: refused})
		config.NextProtos = append(config.NextProtos, "http/1.1")
		n.onClose(adminnet.Serve(n.identity.Listener(listener, config), mux))
	}
	return nil
}

func (n *Node) noteAdminSocket(err error) {
	problem := health.Problem{Kind: problemAdminSocket}
	if err == nil {
		n.log.Warn("the admin socket was deleted, and has been made again", "path", n.config.AdminSocket)
	} else {
		problem.Text = fmt.Sprintf("the admin socket was deleted, and cannot be made again: %v", err)
	}
	n.problems.Raise(problem)
}
