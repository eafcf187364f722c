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
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/dtia-routing/dtia/internal/lab/netns"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/region"
)

//go:embed tiers60.txt
var tiers60 string

// plan is what is run on each system.
type plan struct {
	graph      *region.Graph
	failures   []failure
	rounds     int
	hello      time.Duration
	idle       time.Duration
	dtia, bird string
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
	flag.StringVar(&p.bird, "bird", "bird", "the BIRD 2 `program`")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	status, err := 0, p.read(*graph, *links)
	switch {
	case err != nil:
	case netns.Inside():
		err = p.compare(ctx)
	default:
		status, err = p.enterSandbox(ctx)
	}
	stop()
	if err != nil {
		log.Fatal(err)
	}
	os.Exit(status)
}

func (p *plan) read(graph, links string) (err error) {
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
			"which are all that the BGP policy knows")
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

func (p *plan) enterSandbox(ctx context.Context) (int, error) {
	bird, err := exec.LookPath(p.bird)
	if err != nil {
		// A user's PATH often lacks the folder.
		bird, _ = exec.LookPath(filepath.Join("/usr/sbin", p.bird))
		if bird == "" {
			return 0, fmt.Errorf("%w; install Debian's package bird2", err)
		}
	}
	if p.dtia == "" {
		dir, err := os.MkdirTemp("", "bgpbench-")
		if err != nil {
			return 0, err
		}
		defer os.RemoveAll(dir)
		p.dtia = filepath.Join(dir, "dtia")
		build := exec.CommandContext(ctx, "go", "build", "-o", p.dtia, "github.com/dtia-routing/dtia/cmd/dtia")
		build.Env = append(os.Environ(), "CGO_ENABLED=0")
		if out, err := build.CombinedOutput(); err != nil {
			return 0, fmt.Errorf("building dtia: %w\n%s", err, out)
		}
	}
	return netns.Rerun(ctx, append(os.Args[1:], "-dtia", p.dtia, "-bird", bird), nil, os.Stdout, os.Stderr)
}

// compare runs one system after the other, so that neither takes the other's CPU.
func (p *plan) compare(ctx context.Context) error {
	dtia, err := p.measure(ctx, "DTIA", startDTIA)
	if errors.Is(err, scenario.ErrUnsettled) {
		err = fmt.Errorf("%w; the machine may be too busy for the timers, so stop other work or raise -hello", err)
	}
	if err != nil {
		return fmt.Errorf("DTIA: %w", err)
	}
	bird, err := p.measure(ctx, "BIRD", startBIRD)
	if err != nil {
		return fmt.Errorf("BIRD: %w", err)
	}
	version, err := exec.CommandContext(ctx, p.bird, "--version").CombinedOutput()
	if err != nil {
		return err
	}
	p.report(os.Stdout, strings.TrimSpace(string(version)), dtia, bird)
	return nil
}
