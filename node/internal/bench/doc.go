// Package bench holds the benchmarks that span several packages: tables and
// control packets beside their baselines, a node process, and a hub. They run on
// the world graph if it is at hand, and else on a generated one of its size.
package bench
