package socket

import "net"

// plain is the backend for any net.PacketConn. It moves one datagram at a time.
type plain struct {
	conn net.PacketConn
	// One byte more than fits shows a datagram that is too large.
	buffer  [MaxDatagram + 1]byte
	arrived [1]arrival
}

func newPlain(conn net.PacketConn) *plain {
	if udp, ok := conn.(interface {
		SetReadBuffer(int) error
		SetWriteBuffer(int) error
	}); ok {
		// Some systems refuse a size above their limit, where Linux grants the limit.
		for _, set := range []func(int) error{udp.SetReadBuffer, udp.SetWriteBuffer} {
			for size := bufferBytes; size >= 256<<10; size /= 2 {
				if set(size) == nil {
					break
				}
			}
		}
	}
	return &plain{conn: conn}
}

func (p *plain) read() ([]arrival, error) {
	n, from, err := p.conn.ReadFrom(p.buffer[:])
	if err != nil {
		return nil, err
	}
	p.arrived[0] = arrival{Run{p.buffer[:n], n}, sourceOf(from)}
	return p.arrived[:], nil
}

func (p *plain) write(datagram []byte, to *Path) error {
	_, err := p.conn.WriteTo(datagram, to.source.addr)
	return err
}

func (p *plain) writeBatch(b *Batch, to *Path) (lost int, last error) {
	for _, run := range b.runs {
		for datagram := range run.All() {
			if err := p.write(datagram, to); err != nil {
				lost, last = lost+1, err
			}
		}
	}
	return lost, last
}

func (*plain) hasRoom(class) bool { return true }

func (*plain) expectTraffic() {}

func (*plain) overflows() uint64 { return 0 }

func (*plain) setMark(uint32) error { return ErrNoMark }
