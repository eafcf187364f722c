package daemon

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// The live memory up to which a process runs on one thread, and up to which it
// collects early. A graph holds few pointers, so collecting beside it is cheap.
const (
	smallHeap  = 16 << 20
	modestHeap = 48 << 20
)

// Frugal tunes the runtime for a small process that sleeps between hellos: one
// thread runs Go code, and garbage is collected early. As the process comes to
// hold a large graph or many sessions, the defaults return. Setting GOGC or GOMAXPROCS turns this off.
func Frugal() {
	relaxTimers()
	if os.Getenv("GOGC")+os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(1)
		usual := debug.SetGCPercent(25)
		limit{smallHeap, runtime.SetDefaultGOMAXPROCS}.watch()
		limit{modestHeap, func() { debug.SetGCPercent(usual) }}.watch()
	}
}

// limit is something to do once the live heap has passed a size.
type limit struct {
	size   uint64
	passed func()
}

// watch runs again after each collection, until the heap is that large.
func (l limit) watch() {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	if live[0].Value.Uint64() <= l.size {
		runtime.AddCleanup(new(*byte), limit.watch, l)
		return
	}
	l.passed()
}
