package bgp

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"time"

	"github.com/dtia-routing/dtia/node/internal/bgp/message"
)

// lingerTime bounds the wait for a neighbour to take a last NOTIFICATION.
const lingerTime = time.Second

// connection is a TCP connection with a neighbour.
type connection struct {
	net.Conn
	reader *bufio.Reader
	// These are set once the neighbour's OPEN has come. A holdTime of 0 turns keepalives off.
	open     message.Open
	holdTime time.Duration
	families message.Families
	// confirmed says that this end has accepted the OPEN with a KEEPALIVE.
	confirmed bool
}

func newConnection(conn net.Conn) *connection {
	return &connection{Conn: conn, reader: bufio.NewReaderSize(conn, 4*message.MaxSize)}
}

// next returns the next message. A NOTIFICATION is an error, and so is the end of the
// read deadline, which the caller has set to a timeout from now.
func (c *connection) next(timeout time.Duration) (message.Type, []byte, error) {
	kind, body, err := message.Read(c.reader)
	switch {
	case errors.Is(err, os.ErrDeadlineExceeded):
		return 0, nil, message.HoldTimerExpired.Errorf("nothing came from it for the hold time of %v", timeout)
	case err != nil:
		return 0, nil, explainLoss(err)
	case kind == message.TypeNotification:
		return 0, nil, message.ParseNotification(body)
	}
	return kind, body, nil
}

func explainLoss(err error) error {
	var failed *net.OpError
	switch {
	case errors.Is(err, io.EOF):
		return errors.New("the neighbour closed the connection")
	case errors.As(err, &failed):
		return fmt.Errorf("the connection failed: %w", failed.Err)
	}
	return err
}

// exchange sends an OPEN or a KEEPALIVE, and returns the body of the neighbour's.
func (c *connection) exchange(send []byte, want message.Type, timeout time.Duration) ([]byte, error) {
	_ = c.SetDeadline(time.Now().Add(timeout))
	if _, err := c.Write(send); err != nil {
		return nil, explainLoss(err)
	}
	kind, body, err := c.next(timeout)
	switch n := notificationOf(err); {
	case want == message.TypeOpen && n != nil && !n.Received && n.Code == message.HoldTimerExpired:
		return nil, n.Code.Errorf("it sent no OPEN within %v: perhaps only this end has TTL security", timeout)
	case err != nil || kind == want:
		return body, err
	case want == message.TypeOpen:
		return nil, message.UnexpectedInOpenSent.Errorf("it sent a message of type %d before its OPEN", kind)
	}
	return nil, message.UnexpectedInConfirm.Errorf("it sent a message of type %d before its first KEEPALIVE", kind)
}

// hangUp closes a connection, after a Notification unless that is nil or came from the neighbour.
func hangUp(conn net.Conn, why *message.Notification) {
	defer conn.Close()
	if why == nil || why.Received {
		return
	}
	_ = conn.SetDeadline(time.Now().Add(lingerTime))
	if _, err := conn.Write(why.Encode()); err != nil {
		return
	}
	// To close with data unread would reset the connection, and might lose the message.
	if half, ok := conn.(interface{ CloseWrite() error }); ok && half.CloseWrite() == nil {
		_, _ = io.Copy(io.Discard, conn)
	}
}
