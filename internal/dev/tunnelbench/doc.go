// Command tunnelbench sends one TCP stream through DTIA's tunnel and through
// wireguard-go, over the same links between network namespaces, and prints a
// Markdown table. docs/performance.md has the method.
package main
