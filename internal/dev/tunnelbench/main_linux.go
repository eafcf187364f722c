package main

import (
	"context"
	"errors"
	"flag"
	"log"
	"os"
	"os/exec"
	"os/signal"
	"syscall"
	"time"

	"github.com/dtia-routing/dtia/internal/lab/netns"
)

// plan is what is run.
type plan struct {
	dtia           string
	rounds         int
	stream, steady time.Duration
	hello          time.Duration
}

func main() {
	log.SetFlags(0)
	var p plan
	flag.StringVar(&p.dtia, "dtia", "dtia", "the dtia `program`")
	flag.IntVar(&p.rounds, "rounds", 3, "how many streams each system carries over each distance, in turns")
	flag.DurationVar(&p.stream, "stream", 5*time.Second, "how long each lasts")
	flag.DurationVar(&p.steady, "saturate", time.Minute, "how long one link is then saturated, or 0")
	flag.DurationVar(&p.hello, "hello", 50*time.Millisecond, "the interval between hellos")
	wireguard := flag.String("wireguard", "",
		"run one end of a WireGuard tunnel on this `device` (for the benchmark's own use)")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	status, err := 0, error(nil)
	switch {
	case *wireguard != "":
		err = serveWireGuard(ctx, *wireguard, os.Stdin)
	case p.rounds < 1 || p.stream < time.Second || flag.NArg() > 0:
		err = errors.New("-rounds must be at least 1 and -stream at least 1s, and there are no arguments but flags")
	case netns.Inside():
		err = p.compare(ctx, os.Stdout)
	default:
		status, err = p.enterSandbox(ctx)
	}
	stop()
	if err != nil {
		log.Fatal(err)
	}
	os.Exit(status)
}

func (p *plan) enterSandbox(ctx context.Context) (int, error) {
	for _, program := range []string{p.dtia, "iperf3"} {
		if _, err := exec.LookPath(program); err != nil {
			return 0, err
		}
	}
	return netns.Rerun(ctx, os.Args[1:], nil, os.Stdout, os.Stderr)
}
