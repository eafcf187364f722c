//go:build !linux

package socket

import "net"

func newBackend(conn net.PacketConn) backend { return newPlain(conn) }
