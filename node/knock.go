package node

import (
	"math/rand/v2"
	"sync"
	"time"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
)

const (
	// maxKnocks is the most neighbours that are called in one round.
	maxKnocks = 16
	// After longDown, a link is called in one round out of rareKnock.
	longDown  = 5 * time.Minute
	rareKnock = 10
)

// knock compares graphs with the neighbours that ought to dial and do not. One that
// has lost its disk, or holds a graph without this link, knows nobody to ask.
func (n *Node) knock() {
	for round := 0; quicnet.Sleep(n.ctx, pollInterval) == nil; round++ {
		silent, _ := ask(n.ctx, n, func() (silent []graphSource) {
			for peer, l := range n.links {
				if l.state == flood.Down && l.stopDialing == nil && n.endpoint(n.here(peer)) != "" &&
					!n.drain.holds(peer) && (round%rareKnock == 0 || time.Since(l.since) < longDown) {
					silent = append(silent, graphSource{peer: peer, addr: n.endpoint(n.here(peer))})
				}
			}
			return silent
		})
		rand.Shuffle(len(silent), func(i, j int) { silent[i], silent[j] = silent[j], silent[i] })
		var calls sync.WaitGroup
		for _, source := range silent[:min(len(silent), maxKnocks)] {
			calls.Go(func() { n.fetch(source, []graphsync.Kind{graphsync.Graph}) })
		}
		calls.Wait()
	}
}
