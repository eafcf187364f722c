package flow

import (
	"context"
	"sync"
	"time"
)

// Ping sends a datagram from one Conn to another and back, every tenth of a second until one returns or patience
// has passed, and closes both.
func Ping(ctx context.Context, from, to Conn, patience time.Duration) (answered bool) {
	sending, stop := context.WithTimeout(ctx, patience)
	defer stop()
	var readers sync.WaitGroup
	readers.Go(func() { Echo(to) })
	readers.Go(func() {
		Receive(from, func(Datagram) {
			answered = true
			stop()
		})
	})
	Send(sending, from, Address(to), Options{Rate: 10}, func(Datagram) {})
	from.Close()
	to.Close()
	readers.Wait()
	return answered
}
