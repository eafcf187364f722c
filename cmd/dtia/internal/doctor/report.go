// Package doctor checks a node's config, certificates, graph, distributors and
// neighbours, whether or not the node is running, and says what to mend.
package doctor

import (
	"fmt"
	"io"
	"strings"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/printout"
)

// Verdict is how a check came out.
type Verdict string

// The verdicts. Only a Fault keeps the node from its work.
const (
	OK      Verdict = "ok"
	Warning Verdict = "warning"
	Fault   Verdict = "fault"
)

// Finding is the result of one check.
type Finding struct {
	Subject string  `json:"subject"`
	Verdict Verdict `json:"verdict"`
	Detail  string  `json:"detail"`
	// Mend says what to do, unless Detail does.
	Mend string `json:"mend,omitempty"`
}

// Report holds the findings in the order of the checks.
type Report struct {
	Findings []Finding `json:"findings"`
	Faults   int       `json:"faults"`
	Warnings int       `json:"warnings"`
}

func (r *Report) add(findings ...Finding) {
	for _, f := range findings {
		r.Findings = append(r.Findings, f)
		switch f.Verdict {
		case Fault:
			r.Faults++
		case Warning:
			r.Warnings++
		}
	}
}

// Print writes the findings, one a line, with what to mend under each.
func (r *Report) Print(w io.Writer) {
	const indent = "\n         "
	for _, f := range r.Findings {
		fmt.Fprintf(w, "%-8s %s: %s\n", f.Verdict, f.Subject, strings.ReplaceAll(f.Detail, "\n", indent))
		if f.Mend != "" {
			fmt.Fprintln(w, indent[1:]+f.Mend)
		}
	}
	if r.Faults+r.Warnings == 0 {
		fmt.Fprintln(w, "\nNothing to mend.")
	} else {
		fmt.Fprintf(w, "\n%s, %s.\n", printout.Count(r.Faults, "fault"), printout.Count(r.Warnings, "warning"))
	}
}
