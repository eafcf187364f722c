package fib

import (
	"net/netip"
	"testing"
	"time"

	"github.com/dtia-routing/dtia/internal/lab/netns/netnstest"
)

// A link may fail while the routes are being read, and the node then reads interfaces and nexthops.
func TestAPauseMayReadTheKernel(t *testing.T) {
	if netnstest.Outside(t) {
		return
	}
	table, err := Open(179)
	if err != nil {
		t.Fatal(err)
	}
	defer table.Close()
	defer time.AfterFunc(time.Minute, func() { _ = table.Close() }).Stop()
	table.SetRoute(Route{netip.MustParsePrefix("10.0.0.0/8"), 7, Metric}, Throw)
	pauses := 0
	err = table.Reconcile(func() error {
		pauses++
		_, err := table.Interfaces()
		return err
	})
	if err != nil || pauses == 0 || table.Counts().Repairs != 0 {
		t.Errorf("%d pauses, %+v: %v", pauses, table.Counts(), err)
	}
}
