// Package bgptest runs real BGP daemons for tests, in namespaces of a sandbox. It is empty except on Linux.
package bgptest
