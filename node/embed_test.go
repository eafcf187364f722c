package node

import (
	"context"
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"connectrpc.com/connect"

	"github.com/dtia-routing/dtia/proto/adminpb"
)

func TestWaitReadySaysWhatIsMissing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, "1|2|-1")
		config := r.config(1)
		config.Documents = nil
		n := r.start(config)
		want := func(text string) {
			t.Helper()
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			defer cancel()
			err := n.WaitReady(ctx)
			if !errors.Is(err, context.DeadlineExceeded) || !strings.Contains(err.Error(), text) {
				t.Fatalf("got %v, want %q", err, text)
			}
		}
		want("no graph yet")
		config.Documents = []string{r.graph}
		if err := n.Reload(config); err != nil {
			t.Fatal(err)
		}
		want("the link to AS2 is starting")
		if err := n.WaitReady(t.Context()); err != nil {
			t.Errorf("after the grace time: %v", err)
		}
		n.Close()
		if err := n.WaitReady(t.Context()); !errors.Is(err, errStopped) {
			t.Errorf("after Close: %v", err)
		}
	})
}

// synctest fails the test if a watch leaves a goroutine behind.
func TestWatchEndsWithEitherSide(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, "1|2|-1")
		n := r.start(r.config(1))
		if err := n.Admin().Watch(t.Context(), nil, nil); connect.CodeOf(err) != connect.CodeInvalidArgument {
			t.Errorf("a direct call gave %v", err)
		}
		ctx, cancel := context.WithCancel(t.Context())
		for _, c := range []struct {
			end  func()
			ctx  context.Context
			want connect.Code
		}{{cancel, ctx, connect.CodeCanceled}, {func() { n.Close() }, t.Context(), connect.CodeUnavailable}} {
			watch := must(n.Client().Watch(c.ctx, &adminpb.WatchRequest{}))
			if !watch.Receive() || watch.Msg().GetSnapshot().GetStatus().GetAsn() != 1 {
				t.Fatalf("the watch began with %v, %v", watch.Msg(), watch.Err())
			}
			c.end()
			if watch.Receive() || connect.CodeOf(watch.Err()) != c.want {
				t.Errorf("the watch ended with %v, want %v", watch.Err(), c.want)
			}
			watch.Close()
		}
	})
}
