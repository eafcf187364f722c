package graphreport

import (
	"fmt"
	"io"

	"github.com/dtia-routing/dtia/region"
)

// Only provider links rank ASes in DOT, so that providers stand above their customers.
var dotStyles = map[region.Rel]string{
	region.P2P:     " [dir=none, constraint=false, style=dashed]",
	region.P2PBkup: ` [dir=none, constraint=false, style=dotted, label="p2pbkup"]`,
	region.P2PAtt:  ` [dir=none, constraint=false, style=bold, label="p2patt"]`,
}

func writeDOT(w io.Writer, g *region.Graph) {
	fmt.Fprintln(w, "digraph region {")
	for _, a := range g.ASNs() {
		if isTier1(g, a) {
			fmt.Fprintf(w, "  %v [peripheries=2];\n", a)
		} else {
			fmt.Fprintf(w, "  %v;\n", a)
		}
	}
	for a := range g.Arcs() {
		l := LinkOf(a)
		fmt.Fprintf(w, "  %v -> %v%s;\n", l.From, l.To, dotStyles[a.Rel])
	}
	fmt.Fprintln(w, "}")
}

var mermaidLines = map[region.Rel]string{
	region.P2C: "-->", region.C2P: "-->", region.P2P: "-.-", region.P2PBkup: "-.-|p2pbkup|",
	region.P2PAtt: "===|p2patt|",
}

func writeMermaid(w io.Writer, g *region.Graph) {
	fmt.Fprintln(w, "flowchart TD")
	for _, a := range g.ASNs() {
		if isTier1(g, a) {
			fmt.Fprintf(w, "  %v[[%v]]\n", a, a)
		} else {
			fmt.Fprintf(w, "  %v\n", a)
		}
	}
	for a := range g.Arcs() {
		l := LinkOf(a)
		fmt.Fprintf(w, "  %v %s %v\n", l.From, mermaidLines[a.Rel], l.To)
	}
}
