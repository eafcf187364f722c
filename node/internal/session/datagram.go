package session

import (
	"slices"
	"sync"

	"github.com/quic-go/quic-go"
	"google.golang.org/protobuf/proto"

	"github.com/dtia-routing/dtia/proto/sessionpb"
)

// datagrams sends QUIC datagrams without waiting, which quic-go cannot: it blocks while its
// queue is full. They carry the first hellos, and all hellos and probes where there is no channel.
type datagrams struct {
	conn *quic.Conn

	mu      sync.Mutex
	waiting [][]byte
	urgent  int  // how many at the head of waiting are not probes
	sending bool // a goroutine is in drain
}

// send queues a datagram or drops it. A probe goes behind all others.
func (d *datagrams) send(msg *sessionpb.Datagram) {
	data := marshal(msg)
	d.mu.Lock()
	defer d.mu.Unlock()
	switch probe := msg.GetProbe() != nil; {
	case probe && len(d.waiting) < maxProbesWaiting:
		d.waiting = append(d.waiting, data)
	case !probe && d.urgent < maxHellosWaiting:
		d.waiting = slices.Insert(d.waiting, d.urgent, data)
		d.urgent++
	}
	if !d.sending {
		d.sending = true
		go d.drain()
	}
}

// drain returns when nothing waits. Once the connection has ended, no send blocks.
func (d *datagrams) drain() {
	for data := d.next(); data != nil; data = d.next() {
		// This fails when the connection has ended, which Run sees for itself.
		_ = d.conn.SendDatagram(data)
	}
}

func (d *datagrams) next() []byte {
	d.mu.Lock()
	defer d.mu.Unlock()
	if len(d.waiting) == 0 {
		d.waiting, d.sending = nil, false
		return nil
	}
	data := d.waiting[0]
	d.waiting, d.urgent = d.waiting[1:], max(d.urgent-1, 0)
	return data
}

// ping makes QUIC send a packet, large enough to draw a stateless reset.
func (d *datagrams) ping() {
	d.send(&sessionpb.Datagram{Body: &sessionpb.Datagram_Ping{Ping: make([]byte, 32)}})
}

func (s *Session) readDatagrams() {
	for {
		data, err := s.conn.ReceiveDatagram(s.conn.Context())
		if err != nil {
			return
		}
		var datagram sessionpb.Datagram
		switch err = proto.Unmarshal(data, &datagram); {
		case err != nil:
		case datagram.GetHello() != nil:
			err = s.onHello(datagram.GetHello(), nil)
		case datagram.GetProbe() != nil && s.allowProbe():
			s.config.Probe(datagram.GetProbe())
		}
		if err != nil {
			s.fail(err)
			return
		}
	}
}

// fail ends the session for a bad datagram, without waiting.
func (s *Session) fail(err error) {
	s.failing.Do(func() { go s.Close(sessionpb.CloseCode_CLOSE_CODE_PROTOCOL, "bad datagram: "+err.Error()) })
}
