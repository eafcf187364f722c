// Package devlab is what the commands share that run namespace labs to measure or check them. It is empty except on
// Linux.
package devlab
