package chaos

import (
	"errors"
	"time"

	"github.com/dtia-routing/dtia/internal/lab/batch"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
)

// Kind is that of a campaign's journal.
const Kind = "chaos"

// Description is what a journal says of its campaign.
type Description struct {
	Seed uint64 `json:"seed"`
	// Command runs a scenario on the same kind of Target.
	Command string `json:"command"`
}

// Record is one run in a journal. Source is that of its violation, once shrunk.
type Record struct {
	Result Result  `json:"result"`
	Source *Source `json:"source,omitempty"`
}

func (c Config) runs() int { return (c.Bursts-1)/runBursts + 1 }

func (c Config) burstsOf(run int) int { return min(runBursts, c.Bursts-run*runBursts) }

// runAt returns the number of the shard's run at a position, which is past the last run if it has none there.
func (c Config) runAt(position int) int {
	if c.Shard.Whole() {
		return position
	}
	return position*c.Shard.Count + c.Shard.Index - 1
}

// BurstsLeft returns the number of the shard's bursts that its journal lacks.
func (c Config) BurstsLeft() (bursts int) {
	if c.Shard.Whole() && c.Journal.NumDone() == 0 {
		return c.Bursts
	}
	for position := 0; c.runAt(position) < c.runs(); position++ {
		if _, done := c.Journal.Done(c.runAt(position)); !done {
			bursts += c.burstsOf(c.runAt(position))
		}
	}
	return bursts
}

// Header returns the header of the campaign's journal. The build identifies the program.
func (c Config) Header(command, build string) (batch.Header[Description], error) {
	d := Description{c.Seed, command}
	fingerprint, err := batch.Fingerprint(c.Graph, struct {
		Description
		Bursts, Regions, Sample int
		Traffic                 bool
		ShrinkTime              time.Duration
		Build                   string
	}{d, c.Bursts, c.Regions, c.Sample, c.Traffic, c.ShrinkTime, build})
	return batch.Header[Description]{Kind: Kind, Fingerprint: fingerprint, Shard: c.Shard, Items: c.runs(), Run: d}, err
}

// record puts a run in the journal.
func (c Config) record(run int, r *Result) error {
	record := Record{Result: *r}
	if r.Violation != nil {
		record.Source = r.Violation.source
	}
	return errors.Join(c.Journal.Add(run, record), c.Journal.Flush())
}

// result returns the run that was recorded.
func (r Record) result() (*Result, error) {
	if v := r.Result.Violation; v != nil {
		if r.Source == nil || !r.Source.valid() {
			return nil, errors.New("a journal is damaged: a violation lacks its scenario")
		}
		v.source = r.Source
	}
	return &r.Result, nil
}

// Merge returns the result of a whole campaign from the journals of its shards.
// A shard stops at its own first violation, so all runs before the campaign's first are there.
func Merge(paths []string) (*Result, Description, error) {
	d, records, err := batch.Merge[Description](paths, Kind, func(r Record) bool { return r.Result.Violation != nil })
	if err != nil {
		return nil, d, err
	}
	total := &Result{Seed: d.Seed, Events: map[scenario.Op]int{}}
	for _, record := range records {
		r, err := record.result()
		if err != nil {
			return nil, d, err
		}
		total.add(r)
	}
	return total, d, nil
}
