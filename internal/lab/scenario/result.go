package scenario

import (
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/dtia-routing/dtia/internal/lab/traffic"
	"github.com/dtia-routing/dtia/region"
)

// Check is the outcome of one expectation.
type Check struct {
	Line     int    `json:"line"`
	Step     string `json:"step"`
	OK       bool   `json:"ok"`
	Expected string `json:"expected"`
	Found    string `json:"found"`
	// Wrong counts the nodes at which "expect exact" failed, or the packets
	// for which "expect carried" did. Details describes the first few.
	Wrong   int      `json:"wrong,omitempty"`
	Details []string `json:"details,omitempty"`
	// Sampled says that "expect exact" checked only some of the nodes.
	Sampled bool `json:"sampled,omitempty"`
	// Traffic counts the packets that "expect carried" judged.
	Traffic *traffic.Tally `json:"traffic,omitempty"`
	// Note says what the check left out.
	Note string `json:"note,omitempty"`

	elapsed time.Duration
}

// String describes the outcome, on several lines if it has details.
func (c Check) String() string {
	text := fmt.Sprintf("%s: expected %s, found %s", c.Step, c.Expected, c.Found)
	if c.OK {
		text = c.Step + ": ok"
	}
	if c.Note != "" {
		text += " (" + c.Note + ")"
	}
	return strings.Join(append([]string{text}, c.Details...), "\n    ")
}

// Result is the outcome of a scenario. On the simulator its JSON form depends only on the seed.
type Result struct {
	File   string `json:"scenario"`
	Steps  int    `json:"steps"`
	Passed int    `json:"passed"`
	Failed int    `json:"failed"`
	// Packets counts the control packets sent from the first step to the last.
	Packets int `json:"packets"`
	// Updates is nil unless some ASes run BGP. It counts the UPDATE messages received in the same time, which
	// UpdatesByAS gives for each AS that had any.
	Updates     *int               `json:"updates,omitempty"`
	UpdatesByAS map[region.ASN]int `json:"updates_by_as,omitempty"`

	Checks []Check      `json:"checks"`
	Flows  []FlowResult `json:"flows,omitempty"`

	marks   []mark
	elapsed time.Duration
}

func (r *Result) add(c Check) {
	r.Checks = append(r.Checks, c)
	if c.OK {
		r.Passed++
	} else {
		r.Failed++
	}
}

// mark keeps a step for the plot, if it is an event or has failed.
func (r *Result) mark(s Step, c *Check, at time.Time) {
	switch {
	case len(r.marks) == maxMarks:
	case c != nil && !c.OK:
		r.marks = append(r.marks, mark{at, "failed: " + s.String(), true})
	case c == nil && s.Op != Flow && s.Op != Wait && s.Op != Settle:
		r.marks = append(r.marks, mark{at, s.String(), false})
	}
}

// Print prints each check that failed or has a note, each flow, and then a summary.
func (r *Result) Print(w io.Writer) {
	for _, c := range r.Checks {
		if !c.OK || c.Note != "" {
			fmt.Fprintf(w, "%s:%d: %v\n", r.File, c.Line, c)
		}
	}
	for _, f := range r.Flows {
		fmt.Fprintf(w, "%s:%d: %v\n", r.File, f.Line, f)
	}
	verdict := "PASS"
	if r.Failed > 0 {
		verdict = "FAIL"
	}
	messages := plural(r.Packets, "control packet")
	if r.Updates != nil {
		messages += ", " + plural(*r.Updates, "BGP UPDATE")
	}
	fmt.Fprintf(w, "%s %s: %d of %s met, %s\n",
		verdict, r.File, r.Passed, plural(len(r.Checks), "expectation"), messages)
}
