package topogen

import (
	"fmt"
	"io"
)

// Size is the summary of a generated graph.
type Size struct {
	ASes  int `json:"ases"`
	Links int `json:"links"`
}

// Print writes the summary as one line.
func (s Size) Print(w io.Writer) { fmt.Fprintf(w, "Generated %d ASes, %d links\n", s.ASes, s.Links) }
