// Package chaos throws seeded bursts of overlapping faults at a scenario.Target,
// checks the promises after each, and shrinks a run that breaks them.
package chaos

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/dtia-routing/dtia/internal/lab/batch"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/lab/traffic"
	"github.com/dtia-routing/dtia/region"
)

// runBursts is the number of bursts on one Target. It is long enough for stale
// state to pile up, and short enough to shrink quickly.
const runBursts = 25

// Factory starts a fresh Target, and returns it with the function that stops it.
type Factory func(context.Context, Setup) (t scenario.Target, stop func(), err error)

// Setup is what a Target starts on.
type Setup struct {
	Graph *region.Graph
	// Plan is nil if there is one region.
	Plan *scenario.Plan
	Seed uint64
}

// Config describes a campaign.
type Config struct {
	// Graph is the graph that each run begins on. If nil, each run has a small random one.
	Graph  *region.Graph
	Start  Factory
	Seed   uint64
	Bursts int
	// DetectTime is about how long the Target takes to notice a failure. Waits, flaps and pauses follow it.
	DetectTime time.Duration
	// Traffic keeps IP packets in flight, and checks the promise for each after every burst.
	Traffic bool
	// Regions, if above 1, splits each graph at random into that many. No new version is published then.
	Regions int
	// Workers is the number of Targets that run at once. With 0 it is 1.
	Workers int
	// Sample is as in scenario.Options.
	Sample int
	// ShrinkTime bounds the search for a shorter scenario.
	ShrinkTime time.Duration
	// Shard is the part of the runs to do. Journal, which may be nil, has those done and gets the others.
	Shard   batch.Shard
	Journal *batch.Journal[Record]
	// OnBurst, if set, is called from any goroutine after each burst.
	OnBurst func()
	// OnViolation, if set, is called once before shrinking begins.
	OnViolation func()
}

// Result is the outcome of a campaign. It counts the runs up to the first that failed.
type Result struct {
	Seed   uint64 `json:"seed"`
	Bursts int    `json:"bursts"`
	// Events counts the steps done, by their first words.
	Events map[scenario.Op]int `json:"events"`
	// Sampled says that the graph was too large to check every node after each burst.
	Sampled bool `json:"sampled"`
	// Traffic is nil if there was none.
	Traffic   *traffic.Tally `json:"traffic,omitempty"`
	Violation *Violation     `json:"violation"`
}

// Violation is a broken promise, with a scenario that ends in it.
type Violation struct {
	// Script and Homes are nil in a violation from a journal.
	Script *scenario.Script `json:"-"`
	// Homes is nil if there is one region.
	Homes map[region.ASN]string `json:"-"`
	// Seed is the one to give the Target.
	Seed  uint64         `json:"seed"`
	Check scenario.Check `json:"check"`
	// Steps and OriginalSteps give the length of the scenario after and before shrinking.
	Steps         int `json:"steps"`
	OriginalSteps int `json:"original_steps"`
	// File is where Save put the scenario, and Command what repeats it.
	File    string `json:"file,omitempty"`
	Command string `json:"command,omitempty"`

	source *Source
}

// Run carries out a campaign, and stops at the first violation. On the
// simulator, the result does not depend on the number of workers.
func Run(ctx context.Context, c Config) (*Result, error) {
	if c.Graph != nil {
		if _, err := c.Graph.Hierarchy(); err != nil {
			return nil, err
		}
	}
	var (
		next    atomic.Int64
		mu      sync.Mutex
		total   = &Result{Seed: c.Seed, Events: map[scenario.Op]int{}}
		counted int
		last    *Result // of the last run counted
		waiting = map[int]*Result{}
		failed  atomic.Bool
	)
	// Runs are counted in order, so that the first violation is the same however they were shared out.
	finish := func(position int, r *Result, isNew bool) error {
		mu.Lock()
		defer mu.Unlock()
		waiting[position] = r
		for ; waiting[counted] != nil && total.Violation == nil; counted++ {
			last = waiting[counted]
			total.add(last)
			delete(waiting, counted)
		}
		if r.Violation != nil {
			failed.Store(true)
		} else if isNew {
			return c.record(c.runAt(position), r)
		}
		return nil
	}
	workers, workCtx := errgroup.WithContext(ctx)
	for range max(1, c.Workers) {
		workers.Go(func() (err error) {
			for err == nil && !failed.Load() {
				position := int(next.Add(1) - 1)
				run := c.runAt(position)
				if run >= c.runs() {
					break
				}
				var r *Result
				record, done := c.Journal.Done(run)
				if done {
					r, err = record.result()
				} else {
					r, err = c.run(workCtx, uint64(run), c.burstsOf(run))
				}
				if err == nil {
					err = finish(position, r, !done)
				}
			}
			return err
		})
	}
	if err := workers.Wait(); err != nil {
		return nil, err
	}
	v := total.Violation
	if v == nil || v.source != nil {
		return total, nil
	}
	if c.OnViolation != nil {
		c.OnViolation()
	}
	c.shrink(ctx, v)
	v.source = v.newSource()
	// The journal gets only a scenario whose shrinking was not interrupted.
	if ctx.Err() == nil {
		return total, c.record(c.runAt(counted-1), last)
	}
	return total, nil
}

func (r *Result) add(o *Result) {
	r.Bursts, r.Sampled, r.Violation = r.Bursts+o.Bursts, r.Sampled || o.Sampled, o.Violation
	r.addTraffic(o.Traffic)
	for op, n := range o.Events {
		r.Events[op] += n
	}
}

func (r *Result) addTraffic(t *traffic.Tally) {
	if t != nil {
		r.Traffic = cmp.Or(r.Traffic, new(traffic.Tally))
		r.Traffic.Add(*t)
	}
}

func (c Config) rng(run uint64) *rand.Rand { return rand.New(rand.NewPCG(c.Seed, run)) }

// run makes and plays the scenario with the given number.
func (c Config) run(ctx context.Context, number uint64, bursts int) (*Result, error) {
	rng := c.rng(number)
	seed, g := uint64(rng.Uint32()), c.Graph
	if g == nil {
		g = randomGraph(rng, c.Regions <= 1)
	}
	setup, err := c.setup(g, seed)
	if err != nil {
		return nil, err
	}
	script := c.generate(rng, setup, bursts)
	r := &Result{Events: map[scenario.Op]int{}}
	done, failure, err := c.play(ctx, script, seed, func(check scenario.Check) {
		r.addTraffic(check.Traffic)
		if check.Traffic != nil {
			return
		}
		r.Bursts++
		r.Sampled = r.Sampled || check.Sampled
		if c.OnBurst != nil {
			c.OnBurst()
		}
	})
	if err != nil {
		return nil, fmt.Errorf("run %d of seed %d: %w", number+1, c.Seed, err)
	}
	script.Steps = script.Steps[:done]
	for _, s := range script.Steps {
		if !s.Op.Expectation() && s.Op != scenario.Traffic {
			r.Events[s.Op]++
		}
	}
	if failure != nil {
		r.Violation = &Violation{Script: script, Seed: seed, Check: *failure, Steps: done, OriginalSteps: done}
		r.Violation.Homes = c.homes(g, seed)
	}
	return r, nil
}

var errViolated = errors.New("a promise is broken")

// play runs a script on a fresh Target up to its first failed check, and returns the number of steps done.
func (c Config) play(
	ctx context.Context, s *scenario.Script, seed uint64, each func(scenario.Check),
) (int, *scenario.Check, error) {
	for i := range s.Steps {
		s.Steps[i].Line = i + 1
	}
	setup, err := c.setup(s.Graph, seed)
	if err != nil {
		return 0, nil, err
	}
	t, stop, err := c.Start(ctx, setup)
	if err != nil {
		return 0, nil, err
	}
	defer stop()
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	var failure *scenario.Check
	_, err = scenario.Run(ctx, s, t,
		scenario.Options{Seed: seed, Sample: c.Sample, OnCheck: func(check scenario.Check) {
			each(check)
			if !check.OK {
				failure = &check
				cancel(errViolated)
			}
		}})
	if failure != nil {
		return failure.Line, failure, nil
	}
	return len(s.Steps), nil, err
}
