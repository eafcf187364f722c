package node

import (
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/region"
)

// cloneOf returns a config with an AS's key and an address of its own.
func (r *rig) cloneOf(a region.ASN) Config {
	config := r.config(a)
	config.Conn = faultnet.Wrap(must(r.network.Listen()))
	return config
}

func TestTwoNodesWithOneKeyAreNamedAndDoNotFlapTheLink(t *testing.T) {
	for name, cloneFirst := range map[string]bool{"the clone comes later": false, "the clone comes first": true} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				r := newRig(t, "1|2|-1")
				n, configs := r.start(r.config(2)), []Config{r.config(1), r.cloneOf(1)}
				var original, clone *Node
				wantFlaps := uint32(0)
				if cloneFirst {
					clone = r.start(configs[1])
					r.awaitHops(n, 1, 1)
					original, wantFlaps = r.start(configs[0]), 1 // The node at the endpoint takes over.
				} else {
					original = r.start(configs[0])
					r.awaitHops(n, 1, 1)
					clone = r.start(configs[1])
				}
				time.Sleep(2 * time.Minute)
				both := fmt.Sprintf("two nodes run with the key of AS1, at %v and at %v", original.Addr(), clone.Addr())
				r.awaitWarning(n, both)
				r.awaitWarning(clone, both)
				link := r.neighbor(n, 1)
				if link.GetFlaps() != wantFlaps ||
					link.GetSession().GetId() != r.neighbor(original, 2).GetSession().GetId() {
					t.Errorf("the link is %v", link)
				}
				clone.Close()
				r.awaitNoProblem(n)
			})
		})
	}
}

func TestRestartAtAnotherAddressIsNoDuplicate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, "1|2|-1")
		n := r.start(r.config(2))
		r.start(r.config(1))
		r.awaitHops(n, 1, 1)
		r.conns[1].Silence(true)
		began, moved := time.Now(), r.start(r.cloneOf(1))
		r.awaitHops(moved, 2, 2)
		if took, problems := time.Since(began), n.problems.List(); took > 2*time.Second || len(problems) > 0 {
			t.Errorf("it took %v, with %v", took, problems)
		}
	})
}
