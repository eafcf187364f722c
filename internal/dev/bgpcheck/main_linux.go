package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/dtia-routing/dtia/internal/dev/devlab"
	"github.com/dtia-routing/dtia/internal/lab/bgpdaemon"
	"github.com/dtia-routing/dtia/internal/lab/netns"
)

// checker runs the cases, and counts what it has checked.
type checker struct {
	dtia   string
	daemon bgpdaemon.Daemon
	hello  time.Duration

	// arrived counts the pairs and families that had a valid path, and cutOff those that had none.
	arrived, cutOff int
	// throughBGP counts the IPv4 datagrams between two nodes that crossed BGP.
	throughBGP int
	announced  int
}

func main() {
	log.SetFlags(0)
	var c checker
	daemon := flag.String("daemon", "bird", "the BGP `daemon`: bird or frr")
	cases := flag.Uint64("cases", 20, "the number of graphs")
	seed := flag.Uint64("seed", 1, "that of the first case; each further case has the next")
	flag.DurationVar(&c.hello, "hello", 200*time.Millisecond, "the interval of hellos and of BFD")
	flag.StringVar(&c.dtia, "dtia", "", "the dtia `program` (default: build it)")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	var status int
	var err error
	switch c.daemon, err = bgpdaemon.ByName(*daemon); {
	case err != nil:
	case netns.Inside():
		err = c.runAll(ctx, *seed, *cases)
	default:
		status, err = devlab.Rerun(ctx, c.dtia)
	}
	stop()
	if err != nil {
		log.Fatal(err)
	}
	os.Exit(status)
}

func (c *checker) runAll(ctx context.Context, first, cases uint64) error {
	failed := 0
	for seed := first; seed < first+cases; seed++ {
		t, err := newTrial(seed)
		if err != nil {
			return err
		}
		switch err := c.run(ctx, t); {
		case ctx.Err() != nil:
			return ctx.Err()
		case err != nil:
			failed++
			fmt.Printf("FAIL seed %d: %v\n%v\n", seed, err, t)
		default:
			fmt.Printf("ok   seed %d: %d ASes, of which %d run %v\n", seed, t.graph.Len(), len(t.bgp), c.daemon)
		}
	}
	fmt.Printf("%d datagrams arrived, %d of them from node to node through BGP. %d had no valid path. "+
		"Gateways announced %d routes.\n", c.arrived, c.throughBGP, c.cutOff, c.announced)
	if failed > 0 {
		return fmt.Errorf("%d of %d cases failed", failed, cases)
	}
	return nil
}
