// Package quietudp makes a UDP socket cheaper for a process that sleeps between packets.
//
// An ordinary system call wakes the Go runtime's monitor thread, in case the
// call blocks. In an idle process that costs more than the packet does. A
// socket's calls never block, so here they are made without telling the runtime.
package quietudp
