//go:build !linux

package daemon

import "net"

// ListenUDP opens an ordinary socket.
func ListenUDP(address string) (net.PacketConn, error) { return net.ListenPacket("udp", address) }
