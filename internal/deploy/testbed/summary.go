package testbed

import (
	"fmt"
	"io"
	"regexp"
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

// Print writes the summary and the next steps for people.
func (s *Summary) Print(w io.Writer) {
	fmt.Fprintf(w, "Wrote %s for region %s, with graph %d. Nodes: %d (%d with a new key). Passive ASes: %d.\n\n",
		s.Dir, s.Region, s.Sequence, len(s.Nodes), s.NewKeys, s.ASes-len(s.Nodes))
	dir := quote(s.Dir)
	if s.Kind == Compose {
		fmt.Fprintf(w, "Start or update the containers, on %s:\n"+
			"  (cd %s && docker compose up -d --build --remove-orphans)\n", s.Subnet, dir)
	} else {
		fmt.Fprintf(w, "Copy each folder in %s to its host, and there run as root:\n  ./dtia-host install\n",
			s.path("hosts"))
	}
	for _, host := range s.RemovedHosts {
		fmt.Fprintf(w, "%s has left the testbed. There, run as root:\n  dtia-host uninstall\n", host)
	}
	fmt.Fprintf(w, "Then hand the graph to the distributors:\n  dtia testbed publish %s\n", dir)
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
	return "'" + strings.ReplaceAll(path, "'", `'\''`) + "'"
}
