package daemon

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// smallHeap is the most live memory at which a process counts as small.
const smallHeap = 16 << 20

// Frugal tunes the runtime for a small process that sleeps between hellos: one
// thread runs Go code, and garbage is collected early. Once the process holds a
// large graph or many sessions, the defaults return. Setting GOGC or GOMAXPROCS turns this off.
func Frugal() {
	relaxTimers()
	if os.Getenv("GOGC")+os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(1)
		watchHeap(debug.SetGCPercent(25))
	}
}

// watchHeap runs again after each collection, until the heap is large.
func watchHeap(usualPercent int) {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	if metrics.Read(live); live[0].Value.Uint64() <= smallHeap {
		runtime.AddCleanup(new(*byte), watchHeap, usualPercent)
		return
	}
	debug.SetGCPercent(usualPercent)
	runtime.SetDefaultGOMAXPROCS()
}
