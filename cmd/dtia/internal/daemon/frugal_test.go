package daemon

import (
	"runtime"
	"runtime/metrics"
	"testing"
	"time"
)

func TestFrugalEndsWhenTheHeapGrows(t *testing.T) {
	t.Setenv("GOGC", "")
	t.Setenv("GOMAXPROCS", "")
	settings := func() [2]uint64 {
		percent := []metrics.Sample{{Name: "/gc/gogc:percent"}}
		metrics.Read(percent)
		return [2]uint64{uint64(runtime.GOMAXPROCS(0)), percent[0].Value.Uint64()}
	}
	usual := settings()
	Frugal()
	runtime.GC()
	if settings() != [2]uint64{1, 25} {
		t.Fatalf("a small process has the settings %v", settings())
	}
	large := make([]byte, 2*modestHeap)
	for deadline := time.Now().Add(10 * time.Second); settings()[1] != usual[1]; runtime.GC() {
		if time.Now().After(deadline) {
			t.Fatalf("a large process has the settings %v, want %v", settings(), usual)
		}
	}
	runtime.KeepAlive(large)
}
