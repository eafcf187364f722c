//go:build !linux

package quietudp

import "net"

// Listen opens an ordinary socket.
func Listen(address string) (net.PacketConn, error) { return net.ListenPacket("udp", address) }
