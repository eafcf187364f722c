package region

import (
	"bufio"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
)

// WriteText writes the graph as as-rel text, which Read turns into an equal
// graph. The header stands in comments, and only lateral links are given by
// name, so other tools read a graph without such links as they read CAIDA's.
func (g *Graph) WriteText(w io.Writer) error {
	out := bufio.NewWriterSize(w, 64<<10)
	g.writeHeader(out)
	var line []byte
	next := g.triangle().cursor()
	for a := next(); a != (Arc{}); a = next() {
		label := a.Rel.String()
		switch a.Rel {
		case C2P:
			a, label = a.Reverse(), "-1"
		case P2C:
			label = "-1"
		case P2P:
			label = "0"
		}
		line = append(strconv.AppendUint(line[:0], uint64(a.From), 10), '|')
		line = append(strconv.AppendUint(line, uint64(a.To), 10), '|')
		line = append(append(line, label...), '\n')
		if _, err := out.Write(line); err != nil {
			return err
		}
	}
	return out.Flush()
}

func (g *Graph) writeHeader(out io.Writer) {
	h := g.header
	fmt.Fprintln(out, "# provider|customer|-1 or peer|peer|0")
	if h.Region != "" {
		fmt.Fprintln(out, "# dtia:region", h.Region)
	}
	if h.Sequence != 0 {
		fmt.Fprintln(out, "# dtia:sequence", h.Sequence)
	}
	if h.AnnounceStubs {
		fmt.Fprintln(out, "# dtia:announce-stubs true")
	}
	for part := range slices.Chunk(h.Tier1, 1000) {
		fmt.Fprint(out, "# inferred clique:")
		for _, a := range part {
			fmt.Fprintf(out, " %d", a)
		}
		fmt.Fprintln(out)
	}
	for i, a := range g.asns {
		if g.Degree(Index(i)) == 0 {
			fmt.Fprintf(out, "# dtia:as %d\n", a)
		}
	}
	for _, a := range slices.Sorted(maps.Keys(h.Endpoints)) {
		fmt.Fprintf(out, "# dtia:endpoint %d %s\n", a, h.Endpoints[a])
	}
}
