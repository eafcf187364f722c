package testbed

import (
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
)

// Summary is what Generate did.
type Summary struct {
	*Testbed
	Dir      string `json:"dir"`
	ASes     int    `json:"ases"`
	Sequence uint64 `json:"sequence"`
	// GraphChanged says that the folder held another graph before.
	GraphChanged bool `json:"graph_changed"`
	// NewKeys counts the nodes that had no key.
	NewKeys      int      `json:"new_keys"`
	RemovedHosts []string `json:"removed_hosts,omitempty"`
}

// Print writes the summary and the next step for people.
func (s *Summary) Print(w io.Writer) {
	what := fmt.Sprintf("region %s, with graph %d", s.Region, s.Sequence)
	if len(s.Regions) > 0 {
		what = "the regions " + strings.Join(s.Regions, ", ")
	}
	active := 0
	for _, n := range s.Nodes {
		if !n.Away {
			active++
		}
	}
	fmt.Fprintf(w, "Wrote %s for %s. Nodes: %d (%d with a new key). Passive ASes: %d.\n",
		s.Dir, what, len(s.Nodes), s.NewKeys, s.ASes-active)
	if flags := s.Flags.String(); flags != "" {
		fmt.Fprintf(w, "The next run keeps: %s\n", flags)
	}
	for _, host := range s.RemovedHosts {
		fmt.Fprintf(w, "%s has left the testbed, and 'up' removes its services.\n", host)
	}
	if slices.ContainsFunc(s.Services(), s.RunsHere) {
		fmt.Fprintf(w, "\nRun 'dtia-host run' in each folder of %s. Then hand the graph to the distributors:\n"+
			"  dtia testbed publish %s\n", s.path("hosts"), quote(s.Dir))
		return
	}
	fmt.Fprintf(w, "\nStart or update it:\n  dtia testbed up %s\n", quote(s.Dir))
}

var plainWord = regexp.MustCompile(`^[\w./][\w./-]*$`)

// quote returns a path as one word for a shell.
func quote(path string) string {
	if plainWord.MatchString(path) {
		return path
	}
	if strings.HasPrefix(path, "-") {
		path = "./" + path
	}
	return shellWord(path)
}

// shellWord returns any text as one word for a shell.
func shellWord(text string) string { return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'" }
