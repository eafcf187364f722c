package node

import (
	"strings"
	"testing"
	"testing/synctest"

	"github.com/dtia-routing/dtia/region"
)

// Forwarding goes by the live links, and must not hand a packet to a session that has ended.
func TestLinkIsLiveOnlyWhileItIsUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, "1|2|-1 1|3|-1")
		n := r.start(r.config(1))
		want := func(a region.ASN, live bool) {
			t.Helper()
			synctest.Wait()
			if got := n.liveLink(n.here(a)) != nil; got != live {
				t.Errorf("the link to %v is live: %v", a, got)
			}
		}
		want(2, false)
		r.start(r.config(2))
		r.start(r.config(3))
		r.awaitHops(n, 2, 2)
		r.awaitHops(n, 3, 3)
		want(2, true)
		r.conns[2].Silence(true)
		r.awaitHops(n, 2)
		want(2, false)

		want(3, true)
		r.g = must(must(region.Read(strings.NewReader("1|2|-1\n2|3|-1"), "test")).WithHeader(r.g.Header()))
		config := n.config
		config.Documents = []string{r.sign(2, must(r.keys.SigningKey()))}
		if err := n.Reload(config); err != nil {
			t.Fatal(err)
		}
		want(3, false)
	})
}
