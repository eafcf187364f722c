package fib

import (
	"context"
	"errors"
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

func TestChecksNeedNoNews(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		changes := make(chan Change)
		w := &Watcher{table: new(Table), config: WatchConfig{Changed: func(c Change) { changes <- c }}}
		w.table.reconcileTime.Store(int64(time.Second))
		go w.pace(t.Context())
		// The second check waits longer, since the first was slow.
		for _, want := range []time.Duration{30 * time.Second, 100 * time.Second} {
			began := time.Now()
			if change := <-changes; change != Anything || time.Since(began) != want {
				t.Errorf("change %b after %v, want all after %v", change, time.Since(began), want)
			}
		}
	})
}

func TestAFailedRoundIsRepeated(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, stop := context.WithCancel(t.Context())
		refused := errors.New("refused")
		results := []error{refused, refused, nil}
		var told []error
		NewLoop().Run(ctx, func(change Change) error {
			if change != Anything {
				t.Errorf("round %d looks at %b only", len(told), change)
			}
			return results[len(told)]
		}, func(ok bool, lasting error) {
			told = append(told, lasting)
			if ok {
				stop()
			}
		})
		if !slices.Equal(told, []error{nil, refused, nil}) {
			t.Errorf("told of %v", told)
		}
	})
}
