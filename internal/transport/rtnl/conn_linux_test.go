package rtnl_test

import (
	"errors"
	"fmt"
	"os/exec"
	"strings"
	"sync"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/dtia-routing/dtia/internal/lab/netns/netnstest"
	"github.com/dtia-routing/dtia/internal/transport/rtnl"
)

func TestAnInterruptedDumpIsRepeated(t *testing.T) {
	if netnstest.Outside(t) {
		return
	}
	count := 0
	add := func(more int) {
		var script strings.Builder
		for range more {
			count++
			fmt.Fprintf(&script, "nexthop add id %d blackhole\n", count)
		}
		cmd := exec.Command("ip", "-batch", "-")
		cmd.Stdin = strings.NewReader("link set lo up\n" + script.String())
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, out)
		}
	}
	add(3000) // The kernel sends these in several parts.
	conn, err := rtnl.Open(0)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	header := make([]byte, 8)
	interrupt := sync.OnceFunc(func() { add(1) })
	err = conn.Dump(unix.RTM_GETNEXTHOP, header, func(rtnl.Attrs) { interrupt() })
	if !errors.Is(err, rtnl.ErrInterrupted) {
		t.Errorf("Dump: %v", err)
	}
	interrupt = sync.OnceFunc(func() { add(1) })
	calls := 0
	list, err := rtnl.List(conn, unix.RTM_GETNEXTHOP, header, func(rtnl.Attrs) (int, bool) {
		interrupt()
		calls++
		return 0, true
	})
	if err != nil || len(list) != count || calls <= count {
		t.Errorf("List has %d of %d after %d calls: %v", len(list), count, calls, err)
	}
}
