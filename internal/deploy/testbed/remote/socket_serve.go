package remote

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"net/netip"

	"github.com/dtia-routing/dtia/internal/lab/flow"
)

// A socket in an AS is a process there, which sends and receives the datagrams and passes them over its standard
// input and output. Each frame is a frameHeader and a payload. The process begins with an empty frame that has
// its own address. So all counting is done here, on one clock.
type frameHeader struct {
	Address    [16]byte
	Port, Size uint16
}

func writeFrame(w io.Writer, at netip.AddrPort, payload []byte) error {
	frame, err := binary.Append(nil, binary.BigEndian, frameHeader{at.Addr().As16(), at.Port(), uint16(len(payload))})
	if err == nil {
		_, err = w.Write(append(frame, payload...))
	}
	return err
}

func readFrame(r io.Reader, buffer []byte) (int, netip.AddrPort, error) {
	var h frameHeader
	if err := binary.Read(r, binary.BigEndian, &h); err != nil {
		return 0, netip.AddrPort{}, err
	}
	if int(h.Size) > len(buffer) {
		return 0, netip.AddrPort{}, errors.New("the stream holds no datagrams; does a login script print something?")
	}
	n, err := io.ReadFull(r, buffer[:h.Size])
	return n, netip.AddrPortFrom(netip.AddrFrom16(h.Address).Unmap(), h.Port), err
}

type datagram struct {
	from    netip.AddrPort
	payload []byte
}

// ServeSocket is the process in the AS. It ends when its input does.
func ServeSocket(at netip.AddrPort, in io.Reader, out io.Writer) error {
	conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(at))
	if err != nil {
		return err
	}
	defer conn.Close()
	// A replay brings a second's datagrams at once, and the stream may stall.
	const bufferBytes, queued = 4 << 20, 1 << 14
	if err := errors.Join(conn.SetReadBuffer(bufferBytes), writeFrame(out, flow.Address(conn), nil)); err != nil {
		return err
	}
	arrivals := make(chan datagram, queued)
	go func() {
		defer close(arrivals)
		for buffer := make([]byte, flow.MaxSize); ; {
			n, from, err := conn.ReadFromUDPAddrPort(buffer)
			if err != nil {
				return
			}
			arrivals <- datagram{from, append([]byte(nil), buffer[:n]...)}
		}
	}()
	go func() {
		defer conn.Close()
		for frames, buffer := bufio.NewReader(in), make([]byte, flow.MaxSize); ; {
			n, to, err := readFrame(frames, buffer)
			if err != nil {
				return
			}
			_, _ = conn.WriteToUDPAddrPort(buffer[:n], to) // The flow sees a refusal as loss.
		}
	}()
	for d := range arrivals {
		if err := writeFrame(out, d.from, d.payload); err != nil {
			return err
		}
	}
	return nil
}
