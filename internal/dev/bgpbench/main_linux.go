package main

import (
	"context"
	_ "embed"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/dtia-routing/dtia/internal/dev/devlab"
	"github.com/dtia-routing/dtia/internal/lab/bgpdaemon"
	"github.com/dtia-routing/dtia/internal/lab/netns"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/region"
)

//go:embed tiers60.txt
var tiers60 string

// plan is what is run on each system.
type plan struct {
	graph    *region.Graph
	failures []failure
	rounds   int
	hello    time.Duration
	idle     time.Duration
	kinds    []kind
	dtia     string
}

func main() {
	log.SetFlags(0)
	var p plan
	graph := flag.String("graph", "",
		"a graph `file` with provider and peer links only (default: 60 ASes in three tiers)")
	links := flag.String("fail", "13-115,3-14,11-101,1-2", "the `links` to fail, one at a time")
	flag.IntVar(&p.rounds, "rounds", 9, "how often each link fails")
	flag.DurationVar(&p.hello, "hello", 50*time.Millisecond,
		"the interval between hellos and between BFD packets; three missed are a failure")
	flag.DurationVar(&p.idle, "idle", 10*time.Second, "how long idle CPU is measured")
	flag.StringVar(&p.dtia, "dtia", "", "the dtia `program` (default: build it)")
	systems := flag.String("systems", "tunnel,kernel,bird", "the `systems` to run, each a column")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	status, err := 0, p.read(*graph, *links, *systems)
	switch {
	case err != nil:
	case netns.Inside():
		err = p.compare(ctx)
	default:
		status, err = devlab.Rerun(ctx, p.dtia)
	}
	stop()
	if err != nil {
		log.Fatal(err)
	}
	os.Exit(status)
}

func (p *plan) read(graph, links, systems string) (err error) {
	if p.rounds < 1 || p.hello <= 0 || p.idle <= 0 || flag.NArg() > 0 {
		return errors.New("-rounds, -hello and -idle must be above 0, and there are no arguments but flags")
	}
	if graph == "" {
		p.graph, err = region.Read(strings.NewReader(tiers60), "tiers60.txt")
	} else {
		p.graph, err = region.ReadFile(graph)
	}
	if err != nil {
		return err
	}
	if p.graph.Count(region.P2PAtt)+p.graph.Count(region.P2PBkup) > 0 || len(p.graph.Header().Endpoints) > 0 {
		return errors.New("the graph must have no endpoints, and only provider and peer links, " +
			"on which the systems have the same paths")
	}
	for name := range strings.SplitSeq(systems, ",") {
		i := slices.IndexFunc(kinds, func(k kind) bool { return k.name == name })
		if i < 0 {
			return fmt.Errorf("-systems holds %q, and may hold only tunnel, kernel and bird", name)
		}
		p.kinds = append(p.kinds, kinds[i])
	}
	for text := range strings.SplitSeq(links, ",") {
		link, err := region.ParseLink(text)
		if err != nil {
			return err
		}
		f, err := newFailure(p.graph, link)
		if err != nil {
			return err
		}
		p.failures = append(p.failures, f)
	}
	return nil
}

// compare runs one system after the other, so that none takes another's CPU.
func (p *plan) compare(ctx context.Context) error {
	programs, err := bgpdaemon.BIRD{}.Programs()
	if err != nil {
		return err
	}
	version, err := exec.CommandContext(ctx, programs[0].Args[0], "--version").CombinedOutput()
	if err != nil {
		return err
	}
	var all []results
	for _, k := range p.kinds {
		r, err := p.measure(ctx, k)
		if errors.Is(err, scenario.ErrUnsettled) {
			err = fmt.Errorf("%w; the machine may be too busy for the timers, so stop other work or raise -hello", err)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", k.title, err)
		}
		all = append(all, r)
	}
	p.report(os.Stdout, strings.TrimSpace(string(version)), all)
	return nil
}
