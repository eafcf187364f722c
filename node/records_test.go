package node

import (
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/node/internal/session"
	"github.com/dtia-routing/dtia/proto/sessionpb"
	"github.com/dtia-routing/dtia/region"
)

// A sibling sends the record of an AS that is not in the graph, and leaves.
func TestRecordFromOutsideTheClusterExpires(t *testing.T) {
	const outsider region.ASN = 64500
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, "1|9|p2patt 2|9|p2patt")
		n := r.start(r.config(9))
		sender := r.play(1, n)
		sender.Send(session.Encode(&flood.Frame{Sequence: 1, Records: []flood.Record{{Origin: outsider, Sequence: 1}}}))
		time.Sleep(time.Second)
		sender.Close(sessionpb.CloseCode_CLOSE_CODE_SHUTDOWN, "")

		transport := r.transport(2)
		passedOn := func() bool {
			var got atomic.Bool
			sibling := r.dial(transport, r.identity(2), n.Addr(), func(f *flood.Frame) {
				for _, record := range f.Records {
					got.CompareAndSwap(false, record.Origin == outsider)
				}
			})
			r.awaitHops(n, 2, 2)
			time.Sleep(time.Second)
			sibling.Close(sessionpb.CloseCode_CLOSE_CODE_SHUTDOWN, "")
			return got.Load()
		}
		time.Sleep(recordExpiry)
		if !passedOn() {
			t.Error("the record was dropped before its time")
		}
		time.Sleep(recordExpiry)
		if passedOn() {
			t.Error("the record was still passed on after twice its time")
		}
	})
}
