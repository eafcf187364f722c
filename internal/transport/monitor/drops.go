package monitor

import "github.com/dtia-routing/dtia/internal/transport/socket"

// Drops reports what a daemon's socket has dropped.
func Drops(sink Sink, conn *socket.Conn) {
	for reason, count := range conn.Drops() {
		sink.Counter("dtia_datagrams_dropped_total", "UDP datagrams dropped on their way in or out.",
			float64(count), "reason", socket.Drop(reason).String())
	}
}
