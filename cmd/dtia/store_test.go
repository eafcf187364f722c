package main

import (
	"context"
	"math/rand/v2"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/dtia-routing/dtia/graphdist"
	"github.com/dtia-routing/dtia/internal/graph/topogen"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/region"
)

// The distributor is killed at random moments of a stream of publications.
func TestKilledDistributorKeepsWhatItAcknowledged(t *testing.T) {
	if testing.Short() {
		t.Skip("runs processes on the real clock")
	}
	keys, state, rng := t.TempDir(), t.TempDir(), rand.New(rand.NewPCG(1, 0))
	fatalIf(t, pki.Dir(keys).Init("test"))
	g, err := topogen.Internet(rng, 2000, 0)
	fatalIf(t, err)
	var acknowledged region.Version
	for range 12 {
		address := freeAddress(t)
		d := startChild(t, nil, "distributor", "--keys", keys, "--state-dir", state, "--listen", address)
		d.awaitOutput(t, "distributor started")
		client, err := graphdist.NewClient(keys, address)
		fatalIf(t, err)
		latest, err := client.Latest(t.Context())
		fatalIf(t, err)
		var base region.Version
		if latest != nil {
			base = latest.Version()
		}
		if base.Compare(acknowledged) < 0 || strings.Contains(d.output(), "damaged") {
			t.Fatalf("it starts with version %v, and had acknowledged %v", base, acknowledged)
		}
		ctx, killed := context.WithCancel(t.Context())
		for first := true; ; first = false {
			signed, err := client.Publish(ctx, g, base)
			if err != nil && !first {
				break
			}
			fatalIf(t, err)
			base, acknowledged = signed.Version(), signed.Version()
			if first {
				time.AfterFunc(time.Duration(rng.IntN(40_000))*time.Microsecond, func() {
					d.stop(syscall.SIGKILL)
					killed()
				})
			}
		}
		<-ctx.Done()
		killed()
		fatalIf(t, client.Close())
	}
}
