package chaos

import (
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/text/outfile"
)

// FreeName returns a name for a scenario of this seed that no file in the working folder has.
func FreeName(seed uint64) string {
	name := fmt.Sprintf("chaos-%d.scenario", seed)
	for n := 2; ; n++ {
		if _, err := os.Lstat(name); err != nil {
			return name
		}
		name = fmt.Sprintf("chaos-%d-%d.scenario", seed, n)
	}
}

// Save writes the scenario to path, and beside it each of its graphs as
// PATH.v1.graph and so on. The command is the one that runs a graph and a
// scenario on the same kind of Target, with its flags.
func (v *Violation) Save(path, command string) error {
	graphFile := func(version int) string { return fmt.Sprintf("%s.v%d.graph", path, version) }
	if err := outfile.Write(graphFile(1), nil, v.Script.Graph.WriteText); err != nil {
		return err
	}
	version := 1
	for i := range v.Script.Steps {
		if s := &v.Script.Steps[i]; s.Op == scenario.Publish {
			version++
			s.File = filepath.Base(graphFile(version))
			if err := outfile.Write(graphFile(version), nil, s.Graph.WriteText); err != nil {
				return err
			}
		}
	}
	if v.Homes != nil {
		if err := outfile.Write(path+".regions.csv", nil, v.writeHomes); err != nil {
			return err
		}
		command += " --regions " + shellWord(path+".regions.csv")
	}
	command = fmt.Sprintf("%s --seed %d %s %s", command, v.Seed, shellWord(graphFile(1)), shellWord(path))
	err := outfile.Write(path, nil, func(w io.Writer) error {
		_, err := fmt.Fprintf(w, "%s\n%s", prefix("# ", fmt.Sprintf("%v\nRepeat with: %s", v.Check, command)), v.Script)
		return err
	})
	if err == nil {
		v.File, v.Command = path, command
	}
	return err
}

func (v *Violation) writeHomes(w io.Writer) error {
	text := "asn,region\n"
	for _, a := range slices.Sorted(maps.Keys(v.Homes)) {
		text += fmt.Sprintf("%d,%s\n", a, v.Homes[a])
	}
	_, err := io.WriteString(w, text)
	return err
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
			r.Bursts, r.Seed, v.OriginalSteps, v.Steps, prefix("    ", v.Script.String()), v.Check)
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
