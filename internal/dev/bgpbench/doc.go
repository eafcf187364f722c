// Command bgpbench runs one graph and the same failures on DTIA, with a tunnel and with kernel routes, and on
// BIRD, in network namespaces, and prints a Markdown table. docs/performance.md has the method.
package main
