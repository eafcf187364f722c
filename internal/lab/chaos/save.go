package chaos

import (
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/dtia-routing/dtia/internal/lab/batch"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/text/outfile"
	"github.com/dtia-routing/dtia/region"
)

// FreeName returns a name for a scenario of this seed and shard that no file in the working folder has.
func FreeName(seed uint64, shard batch.Shard) string {
	stem := fmt.Sprint("chaos-", seed)
	if !shard.Whole() {
		stem += fmt.Sprint("-shard-", shard.Index)
	}
	name := stem + ".scenario"
	for n := 2; ; n++ {
		if _, err := os.Lstat(name); err != nil {
			return name
		}
		name = fmt.Sprintf("%s-%d.scenario", stem, n)
	}
}

// Source is a violation's scenario as text.
type Source struct {
	Steps []string `json:"steps"`
	// Graphs has the first graph, and then one for each of the steps that Publishing numbers from 0.
	Graphs     []string `json:"graphs"`
	Publishing []int    `json:"publishing"`
	// Regions is empty if there is one region.
	Regions string `json:"regions,omitempty"`
}

func (s *Source) valid() bool {
	return len(s.Graphs) == len(s.Publishing)+1 &&
		!slices.ContainsFunc(s.Publishing, func(step int) bool { return step < 0 || step >= len(s.Steps) })
}

func (v *Violation) newSource() *Source {
	s := new(Source)
	addGraph := func(g *region.Graph) {
		var text strings.Builder
		_ = g.WriteText(&text) // A Builder takes all.
		s.Graphs = append(s.Graphs, text.String())
	}
	addGraph(v.Script.Graph)
	for i, step := range v.Script.Steps {
		s.Steps = append(s.Steps, step.String())
		if step.Op == scenario.Publish {
			s.Publishing = append(s.Publishing, i)
			addGraph(step.Graph)
		}
	}
	if v.Homes != nil {
		s.Regions = "asn,region\n"
	}
	for _, a := range slices.Sorted(maps.Keys(v.Homes)) {
		s.Regions += fmt.Sprintf("%d,%s\n", a, v.Homes[a])
	}
	return s
}

func (s *Source) script() string { return strings.Join(s.Steps, "\n") + "\n" }

// Save writes the scenario to path, and beside it each of its graphs as
// PATH.v1.graph and so on. The command is the one that runs a graph and a
// scenario on the same kind of Target, with its flags.
func (v *Violation) Save(path, command string) error {
	s := v.source
	graphFile := func(i int) string { return fmt.Sprintf("%s.v%d.graph", path, i+1) }
	for i, text := range s.Graphs {
		if err := writeText(graphFile(i), text); err != nil {
			return err
		}
	}
	for i, step := range s.Publishing {
		s.Steps[step] = scenario.Step{Op: scenario.Publish, File: filepath.Base(graphFile(i + 1))}.String()
	}
	if s.Regions != "" {
		if err := writeText(path+".regions.csv", s.Regions); err != nil {
			return err
		}
		command += " --regions " + shellWord(path+".regions.csv")
	}
	command = fmt.Sprintf("%s --seed %d %s %s", command, v.Seed, shellWord(graphFile(0)), shellWord(path))
	err := writeText(path, prefix("# ", fmt.Sprintf("%v\nRepeat with: %s", v.Check, command))+"\n"+s.script())
	if err == nil {
		v.File, v.Command = path, command
	}
	return err
}

func writeText(path, text string) error {
	return outfile.Write(path, nil, func(w io.Writer) error {
		_, err := io.WriteString(w, text)
		return err
	})
}

// shellWord returns a path as a shell must be given it.
func shellWord(path string) string {
	if strings.HasPrefix(path, "-") {
		path = "./" + path
	}
	const plain = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789./_-"
	if strings.Trim(path, plain) == "" {
		return path
	}
	return "'" + strings.ReplaceAll(path, "'", `'\''`) + "'"
}

func prefix(mark, text string) string {
	return mark + strings.ReplaceAll(strings.TrimSuffix(text, "\n"), "\n", "\n"+mark)
}

// Print prints the verdict, and for a violation its scenario and how to repeat it.
func (r *Result) Print(w io.Writer) {
	if v := r.Violation; v != nil {
		fmt.Fprintf(w, "FAIL: a promise broke in burst %d of seed %d. Shrunk from %d steps to %d:\n\n%s\n\n%v\n",
			r.Bursts, r.Seed, v.OriginalSteps, v.Steps, prefix("    ", v.source.script()), v.Check)
		if v.File != "" {
			fmt.Fprintf(w, "\nWrote %s. Repeat with:\n    %s\n", v.File, v.Command)
		}
	} else {
		var counts []string
		for _, op := range slices.Sorted(maps.Keys(r.Events)) {
			counts = append(counts, fmt.Sprintf("%s %d", op, r.Events[op]))
		}
		fmt.Fprintf(w, "PASS: no violation in %d bursts of seed %d\nSteps: %s\n",
			r.Bursts, r.Seed, strings.Join(counts, ", "))
		if r.Traffic != nil {
			fmt.Fprintf(w, "Packets: %v\n", r.Traffic)
		}
		if r.Sampled {
			fmt.Fprint(w, "After each burst a sample of the nodes was checked, not all.\n")
		}
	}
}
