package bgp

import (
	"errors"
	"fmt"
	"net"
	"slices"
	"time"

	"golang.org/x/time/rate"

	"github.com/dtia-routing/dtia/internal/backoff"
)

// listen opens, changes or closes the listener to suit a config. There is none without neighbours.
func (s *Speaker) listen(c Config) error {
	switch {
	case len(c.Neighbors) == 0 || c.Listen == NoListener:
		s.closeListener()
		return nil
	case c.Listen == s.listening:
		err := s.listener.SetNeighbors(c.Neighbors)
		if err != nil {
			err = errors.Join(err, s.listener.SetNeighbors(s.config.Neighbors))
		}
		return err
	}
	listener, err := s.host.Listen(c.Listen, c.Neighbors)
	if err != nil {
		return fmt.Errorf("cannot listen for BGP: %w; set listen under [bgp] to a free address, or to %q to only dial",
			err, NoListener)
	}
	s.closeListener()
	s.listener, s.listening = listener, c.Listen
	s.workers.Go(func() { s.accept(listener) })
	return nil
}

func (s *Speaker) closeListener() {
	if s.listener != nil {
		_ = s.listener.Close()
		s.listener, s.listening = nil, ""
	}
}

// accept hands each connection to its neighbour. It closes any other unread.
func (s *Speaker) accept(listener Listener) {
	retry := backoff.Backoff{Min: 10 * time.Millisecond, Max: time.Second}
	complain := rate.Sometimes{Interval: time.Minute}
	for {
		conn, err := listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil {
			complain.Do(func() { s.log.Warn("cannot accept a BGP connection", "error", err) })
			time.Sleep(retry.Next())
			continue
		}
		retry.Reset()
		if err := s.handOver(listener, conn); err != nil {
			from := conn.RemoteAddr().String()
			complain.Do(func() { s.log.Warn("refused a BGP connection", "from", from, "why", err) })
			_ = conn.Close()
		}
	}
}

func (s *Speaker) handOver(listener Listener, conn net.Conn) error {
	from, peers := conn.RemoteAddr().(*net.TCPAddr).AddrPort().Addr().Unmap(), s.peers.Load().list
	at := slices.IndexFunc(peers, func(p *peer) bool { return p.Address == from })
	if at < 0 {
		return errors.New("no [[bgp.neighbor]] has that address")
	}
	if err := listener.Secure(conn, peers[at].Neighbor); err != nil {
		peers[at].attemptFailed(fmt.Errorf("its connection was refused: %w", err))
		return err
	}
	return peers[at].enqueue(conn)
}
