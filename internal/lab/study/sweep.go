package study

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/dtia-routing/dtia/internal/lab/batch"
	"github.com/dtia-routing/dtia/internal/policy/bgpsim"
)

// Result is a finished sweep, or one of its shards.
type Result struct {
	Description
	Rows []Row
}

// finished is a failure's row, with its number in the sweep.
type finished struct {
	item int
	row  Row
}

// Run tries a shard's failures on all cores, apart from those that the journal
// holds. It gives each row to the journal as it comes, and to the table in the
// sweep's order. Both may be nil.
func (s *Sweep) Run(
	ctx context.Context, shard batch.Shard, journal *batch.Journal[Row], table *Table,
) (*Result, error) {
	var items, todo []int
	rows := make([]Row, len(s.failures))
	for item := range s.failures {
		if !shard.Has(item) {
			continue
		}
		items = append(items, item)
		row, done := journal.Done(item)
		if !done {
			todo = append(todo, item)
		} else if err := s.check(row); err != nil {
			return nil, err
		}
		rows[item] = row
	}
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	results, err := s.start(ctx, stop, todo)
	if err != nil {
		return nil, err
	}
	meter := s.newMeter(len(todo), "failures")
	defer meter.Close()
	result := &Result{s.Description, make([]Row, 0, len(items))}
	write := func() {
		for ; len(items) > 0 && rows[items[0]] != nil; items = items[1:] {
			result.Rows = append(result.Rows, rows[items[0]])
			table.add(rows[items[0]])
		}
		if len(results) == 0 {
			err = cmp.Or(err, journal.Flush(), table.flush())
		}
		if err != nil {
			stop(err)
		}
	}
	write()
	for f := range results {
		rows[f.item], err = f.row, cmp.Or(err, journal.Add(f.item, f.row))
		meter.Step()
		write()
	}
	if err = cmp.Or(err, journal.Flush(), table.flush()); err != nil || len(items) > 0 {
		return nil, cmp.Or(err, context.Cause(ctx))
	}
	return result, nil
}

// start sets a worker going on each core. The channel is closed when all have ended; one that fails calls stop.
func (s *Sweep) start(ctx context.Context, stop context.CancelCauseFunc, todo []int) (_ <-chan finished, err error) {
	var bgp *bgpsim.Network
	if slices.Contains(s.Rules, BGP) {
		if bgp, err = s.newBGP(); err != nil {
			return nil, err
		}
	}
	var (
		next    atomic.Int64
		workers sync.WaitGroup
	)
	results := make(chan finished, 1024)
	for range min(runtime.GOMAXPROCS(0), len(todo)) {
		workers.Go(func() {
			w := worker{Sweep: s, losses: newLossCounter(s.g, s.h)}
			if bgp != nil {
				w.bgp = bgp.NewSimulator()
			}
			for i := next.Add(1) - 1; i < int64(len(todo)) && ctx.Err() == nil; i = next.Add(1) - 1 {
				row, err := w.try(ctx, s.failures[todo[i]])
				if err != nil {
					stop(fmt.Errorf("%v: %w", s.failures[todo[i]], err))
					return
				}
				results <- finished{todo[i], row}
			}
		})
	}
	go func() {
		workers.Wait()
		close(results)
	}()
	return results, nil
}

var errDamaged = errors.New("a journal is damaged: its rows do not fit its rules")

// check refuses a row from a journal that reports could not use.
func (d Description) check(row Row) error {
	if len(row) != len(d.Rules) {
		return errDamaged
	}
	for i, o := range row {
		if (o.Cost != nil) != d.simulated() || d.simulated() && d.Rules[i].title() == "" {
			return errDamaged
		}
	}
	return nil
}

func (d Description) simulated() bool { return d.Rules[0] != None }

// Merge returns the result of a whole sweep from the journals of its shards.
func Merge(paths []string) (*Result, error) {
	d, rows, err := batch.Merge[Description, Row](paths, Kind, nil)
	if err == nil && len(d.Rules) == 0 {
		err = errDamaged
	}
	for i := 0; i < len(rows) && err == nil; i++ {
		err = d.check(rows[i])
	}
	return &Result{d, rows}, err
}
