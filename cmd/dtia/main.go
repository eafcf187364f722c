// Command dtia runs, tests and inspects DTIA, an inter-domain reachability system.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/cmd/dtia/internal/daemon"
)

// tuneForNode changes the whole process, so it does nothing where a test runs the command.
var tuneForNode = func() {}

func main() {
	tuneForNode = daemon.Frugal
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// After the first signal, a second one ends the process at once.
	context.AfterFunc(ctx, stop)
	status := cli.Execute(ctx, rootCommand())
	daemon.FlushLog()
	os.Exit(status)
}
