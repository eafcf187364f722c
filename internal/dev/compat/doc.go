// Package compat tests the current binary against the released one: its commands,
// flags and JSON, the files that it stored, and its daemons beside new ones.
//
// The tests have the build tag compat. The script .ci/compat builds both binaries and runs them.
package compat
