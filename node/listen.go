package node

import (
	"crypto/tls"
	"fmt"
	"net"
	"slices"

	"github.com/quic-go/quic-go"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/node/internal/session"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/proto/sessionpb"
)

// listen opens the one UDP socket that carries sessions and documents, in and out.
func (n *Node) listen() error {
	conn := n.config.Conn
	if conn == nil {
		var err error
		if conn, err = net.ListenPacket("udp", n.config.Listen); err != nil {
			return err
		}
		n.cleanups = append(n.cleanups, conn.Close)
	}
	n.faults, _ = conn.(*faultnet.Conn)
	if n.faults == nil && n.config.AllowFaults {
		n.faults = faultnet.Wrap(conn)
		conn = n.faults
	}
	n.transport = &quic.Transport{Conn: conn, StatelessResetKey: new(quic.StatelessResetKey(n.identity.ResetKey("")))}
	n.cleanups = append(n.cleanups, n.transport.Close)
	refused := quicnet.Throttle(func(err error) {
		n.emit(&adminpb.Event{
			Kind: adminpb.EventKind_EVENT_KIND_REFUSED, Text: "refused a connection: " + quicnet.Printable(err.Error()),
		})
	})
	sessions := n.identity.TLS(pki.Policy{ALPN: session.ALPN, Accept: onlyNodes, Refused: refused})
	borders := n.identity.TLS(pki.Policy{
		ALPN: session.BorderALPN, Accept: onlyNodes, Foreign: n.foreignCAs, Refused: refused,
	})
	documents := n.identity.TLS(pki.Policy{ALPN: graphsync.ALPN, Refused: refused})
	listener, err := n.transport.Listen(
		&tls.Config{GetConfigForClient: func(hello *tls.ClientHelloInfo) (*tls.Config, error) {
			if slices.Contains(hello.SupportedProtos, graphsync.ALPN) {
				return documents, nil
			}
			if slices.Contains(hello.SupportedProtos, session.BorderALPN) {
				return borders, nil
			}
			return sessions, nil
		}}, quicnet.Config())
	if err == nil {
		n.workers.Go(func() { n.accept(listener) })
	}
	return err
}

func onlyNodes(p pki.Peer) error {
	if p.Role != pki.Node {
		return fmt.Errorf("only nodes have sessions, and the certificate is for %v", p)
	}
	return nil
}

func (n *Node) accept(listener *quic.Listener) {
	for {
		conn, err := listener.Accept(n.ctx)
		if err != nil {
			return
		}
		state := conn.ConnectionState().TLS
		if peer := pki.PeerOf(state); state.NegotiatedProtocol != graphsync.ALPN {
			n.workers.Go(func() { n.admit(directory.Presence{AS: peer.AS, Region: peer.Region}, conn) })
		} else {
			n.workers.Go(func() { n.serveDocuments(peer, conn) })
		}
	}
}

func (n *Node) admit(peer directory.Presence, conn *quic.Conn) {
	refusal, err := ask(n.ctx, n, func() *session.End {
		end := n.refusal(peer)
		if end != nil && end.Code == sessionpb.CloseCode_CLOSE_CODE_NOT_NEIGHBOR && n.machine != nil {
			n.emit(&adminpb.Event{
				Kind: adminpb.EventKind_EVENT_KIND_REFUSED, Neighbors: []uint32{uint32(peer.AS)},
				Text: "refused a session: " + end.Reason,
			})
		}
		return end
	})
	switch {
	case err != nil:
		session.Refuse(conn, sessionpb.CloseCode_CLOSE_CODE_SHUTDOWN, shutdownReason)
	case refusal != nil:
		session.Refuse(conn, refusal.Code, refusal.Reason)
		n.checkGraphAfter(*refusal, peer, conn)
	default:
		n.runSession(peer, conn)
	}
}
