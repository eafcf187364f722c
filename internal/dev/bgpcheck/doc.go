// Command bgpcheck checks what gateways promise, on real nodes beside real BGP daemons. For each of some random
// graphs it picks the ASes that run BGP, fails links and ASes, and sends datagrams between all pairs.
package main
