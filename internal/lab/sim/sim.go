// Package sim runs a region on simulated time and links, with one real flood
// machine for each AS. One seed gives one result.
//
// All ASes share the static graph. A node or link that nothing has happened to
// has no state, so a failure costs what it disturbs, in a graph of any size.
package sim

import (
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/region"
)

// The simulated timers.
const (
	hello = 300 * time.Millisecond
	// DetectTime is the longest that a node takes to notice a silent link. It
	// may take up to one hello less.
	DetectTime = 3 * hello
	graceTime  = 3 * time.Second
	// A link's own delay is fixed by the seed, between these bounds.
	minDelay, maxDelay = time.Millisecond, 50 * time.Millisecond
	// maxWork bounds the time from an event to the flush that answers it.
	maxWork = 2 * time.Millisecond
	// A lost frame is sent again after a round trip, at most maxResends times.
	maxResends = 8
	// settleBound is how long flooding may go on before it counts as endless.
	settleBound = time.Hour
)

// Options sets up a Sim. The zero value is fine.
type Options struct {
	Seed uint64
	Rule Rule
}

// Stats counts what has happened since the start.
type Stats struct {
	// Packets counts link-down packets, link-up packets and cluster records.
	Packets int
	// Disturbed counts the ASes that have received any.
	Disturbed int
	// FirstSent is when the first packet left, and LastChange when a node last learned anything.
	FirstSent, LastChange time.Duration
}

// Sim is a simulated region, and a scenario.Target. It is not safe for concurrent use.
type Sim struct {
	seed       uint64
	rng        *rand.Rand
	newMachine machineMaker

	first, latest   *region.Graph
	distributorDown bool
	nodes           map[region.ASN]*node
	links           map[region.Link]*link
	lastSession     session
	tables          tableCache

	// carrier and onChange are nil until there is traffic.
	carrier  *carrier
	onChange func(*node)

	*queue // shared by the regions of a run
	// busyUntil is when the last pause ends.
	busyUntil time.Duration
	stats     Stats
	// refusal is the first frame that a machine refused since the last Settle.
	refusal error
}

var _ scenario.Target = (*Sim)(nil)

// New returns a region at rest on g. It fails if g has a provider cycle.
func New(g *region.Graph, options Options) (*Sim, error) {
	if _, err := g.Hierarchy(); err != nil {
		return nil, err
	}
	maker, ok := makers[options.Rule.orDefault()]
	if !ok {
		return nil, fmt.Errorf("unknown rule %q", options.Rule)
	}
	g = scenario.NewWorld(g).Graph()
	return &Sim{
		seed: options.Seed, rng: rand.New(rand.NewPCG(options.Seed, 0)), newMachine: maker,
		first: g, latest: g, lastSession: firstSession, queue: new(queue),
		nodes: map[region.ASN]*node{}, links: map[region.Link]*link{},
	}, nil
}

// Stats returns the counts so far.
func (s *Sim) Stats() Stats { return s.stats }

// upTo returns a random time from 0 to most.
func (s *Sim) upTo(most time.Duration) time.Duration { return upTo(s.rng, most) }

func upTo(rng *rand.Rand, most time.Duration) time.Duration {
	return time.Duration(rng.Int64N(int64(most) + 1))
}

// must unwraps the result of a call that fails only on a provider cycle, which
// New and Publish have ruled out.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}
