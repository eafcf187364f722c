// Package netnstest runs tests in network namespaces of their own.
package netnstest

import (
	"bytes"
	"errors"
	"flag"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/internal/dev/testinput"
	"github.com/dtia-routing/dtia/internal/lab/netns"
)

// Outside runs a top-level test again in a sandbox, takes over its
// verdict, and returns true. In that second run it returns false.
func Outside(t testing.TB, programs ...string) bool {
	t.Helper()
	if netns.Inside() {
		return false
	}
	Need(t, programs...)
	name := "^" + regexp.QuoteMeta(t.Name()) + "$"
	args := []string{
		"-test.v", "-test.timeout=10m", "-test.short=" + flag.Lookup("test.short").Value.String(), "-test.run=" + name,
	}
	var out bytes.Buffer
	status, err := netns.Rerun(t.Context(), args, nil, &out, &out)
	switch {
	case errors.Is(err, netns.ErrUnavailable):
		testinput.Unavailable(t, "%v", err)
	case err != nil || status != 0:
		t.Fatalf("status %d, error %v\n%s", status, err, &out)
	case strings.Contains(out.String(), "--- SKIP: "+t.Name()+" "):
		testinput.Unavailable(t, "%s", &out)
	}
	t.Log(&out)
	return true
}

// Need calls testinput.Unavailable unless the machine allows namespaces and has the programs.
func Need(t testing.TB, programs ...string) {
	t.Helper()
	testinput.Programs(t, programs...)
	// Some systems grant a user namespace, but no rights in it.
	probe := exec.Command("unshare", "--net", "--mount", "ip", "nexthop", "flush", "protocol", "179")
	if os.Geteuid() != 0 {
		probe.Args = append([]string{"unshare", "--map-root-user"}, probe.Args[1:]...)
	}
	if out, err := probe.CombinedOutput(); err != nil {
		testinput.Unavailable(t, "%v: %v: %s", netns.ErrUnavailable, err, out)
	}
}
