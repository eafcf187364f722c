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
	"github.com/dtia-routing/dtia/internal/text/textfmt"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/internal/transport/socket"
	"github.com/dtia-routing/dtia/node/internal/session"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/proto/sessionpb"
)

// listen opens the one UDP socket that carries sessions and documents, in and out.
func (c *connector) listen() error {
	conn := c.config.Conn
	if conn == nil {
		var err error
		if conn, err = net.ListenPacket("udp", c.config.Listen); err != nil {
			return err
		}
		c.cleanups = append(c.cleanups, conn.Close)
	}
	c.faults, _ = conn.(*faultnet.Conn)
	if c.faults == nil && c.config.AllowFaults {
		c.faults = faultnet.Wrap(conn)
		conn = c.faults
	}
	c.socket = socket.New(conn)
	c.transport = &quic.Transport{
		Conn: c.socket, StatelessResetKey: new(quic.StatelessResetKey(c.identity.ResetKey(""))),
	}
	c.cleanups = append(c.cleanups, c.transport.Close)
	refused := quicnet.Throttle(func(err error) {
		c.events.Emit(&adminpb.Event{
			Kind: adminpb.EventKind_EVENT_KIND_REFUSED, Text: "refused a connection: " + textfmt.FromPeer(err.Error()),
		})
	})
	sessions := c.identity.TLS(pki.Policy{ALPN: session.ALPN, Accept: onlyNodes, Refused: refused})
	borders := c.identity.TLS(pki.Policy{
		ALPN: session.BorderALPN, Accept: onlyNodes, Foreign: c.foreignCAs, Refused: refused,
	})
	documents := c.identity.TLS(pki.Policy{ALPN: graphsync.ALPN, Refused: refused})
	var err error
	c.listener, err = c.transport.Listen(
		&tls.Config{GetConfigForClient: func(hello *tls.ClientHelloInfo) (*tls.Config, error) {
			if slices.Contains(hello.SupportedProtos, graphsync.ALPN) {
				return documents, nil
			}
			if slices.Contains(hello.SupportedProtos, session.BorderALPN) {
				return borders, nil
			}
			return sessions, nil
		}}, quicnet.Config())
	return err
}

// droppedDatagrams returns the socket's counts that are above 0.
func (n *Node) droppedDatagrams() map[string]uint64 {
	counts := map[string]uint64{}
	for reason, count := range n.socket.Drops() {
		if count > 0 {
			counts[socket.Drop(reason).String()] = count
		}
	}
	return counts
}

func onlyNodes(p pki.Peer) error {
	if p.Role != pki.Node {
		return fmt.Errorf("only nodes have sessions, and the certificate is for %v", p)
	}
	return nil
}

func (c *connector) accept() {
	for {
		conn, err := c.listener.Accept(c.ctx)
		if err != nil {
			return
		}
		state := conn.ConnectionState().TLS
		if peer := pki.PeerOf(state); state.NegotiatedProtocol != graphsync.ALPN {
			c.workers.Go(func() { c.admit(directory.Presence{AS: peer.AS, Region: peer.Region}, conn) })
		} else {
			c.workers.Go(func() { c.documents.Serve(peer, conn) })
		}
	}
}

func (c *connector) admit(peer directory.Presence, conn *quic.Conn) {
	c.identify(peer, socket.PathTo(conn.RemoteAddr()).Remote())
	refusal, err := ask(c.ctx, c.Node, func(lp *loop) *session.End {
		end := lp.refusal(peer)
		if end != nil && end.Code == sessionpb.CloseCode_CLOSE_CODE_NOT_NEIGHBOR && lp.machine != nil {
			c.events.Emit(&adminpb.Event{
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
		c.checkGraphAfter(*refusal, peer, conn)
	default:
		c.runSession(peer, conn, false)
	}
}
