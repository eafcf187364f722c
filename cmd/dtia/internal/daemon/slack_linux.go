package daemon

import (
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// relaxTimers lets the kernel end each sleep up to a millisecond late. After
// every packet the runtime's monitor thread otherwise polls at 20 µs, which
// costs as much as the packet.
func relaxTimers() {
	// This fails in a build with cgo, which only costs that time.
	_, _, _ = syscall.AllThreadsSyscall(unix.SYS_PRCTL, unix.PR_SET_TIMERSLACK, uintptr(time.Millisecond), 0)
}
