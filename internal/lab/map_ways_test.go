package lab

import (
	"fmt"
	"testing"
	"time"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/route/dataplane"
	"github.com/dtia-routing/dtia/internal/route/forward"
	"github.com/dtia-routing/dtia/internal/web"
	"github.com/dtia-routing/dtia/region"
)

func TestWaysFollowTheNewestDatagram(t *testing.T) {
	var w ways
	now := time.Now()
	deliver := func(number int, via region.ASN) {
		header := &forward.Header{Regions: []string{"r"}, Path: []forward.Hop{{AS: via}}}
		w.note(dataplane.Event{Kind: dataplane.Delivered, Header: header}, number, now)
	}
	happen := func(number int, kind dataplane.Counter) {
		w.note(dataplane.Event{Kind: kind, At: directory.Presence{AS: 8}, Next: directory.Presence{AS: 9}}, number, now)
	}
	want := func(text string) {
		t.Helper()
		var f web.Flow
		w.describe(&f, now)
		if got := fmt.Sprint(f.Ways, f.Returns, f.Drop); got != text {
			t.Errorf("got %s, want %s", got, text)
		}
	}
	deliver(0, 1)
	deliver(3, 2)
	deliver(1, 1)
	happen(2, dataplane.NoPath)
	happen(3, dataplane.Duplicate)
	want("[{[{AS2 r}] 1} {[{AS1 r}] 2}] [] <nil>")

	happen(4, dataplane.Returned)
	happen(5, dataplane.Returned)
	happen(5, dataplane.NoPath)
	want("[{[{AS2 r}] 1} {[{AS1 r}] 2}] [[{AS8 } {AS9 }]] &{{AS8 } no_path}")

	now = now.Add(returnShown)
	for i := range 3 {
		deliver(6+i, region.ASN(3+i))
	}
	want("[{[{AS5 r}] 1} {[{AS4 r}] 1} {[{AS3 r}] 1} {[{AS2 r}] 1}] [] <nil>")
}
