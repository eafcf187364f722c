package cli

import (
	"os"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/region"
)

func TestRefusals(t *testing.T) {
	for args, want := range map[string]string{
		"help graph check":                 "",
		"help nope":                        `unknown command "nope"`,
		"help graph chek":                  "did you mean 'dtia graph check'?",
		"graph check --a":                  "give --need",
		"graph check --need":               "give --a or --b",
		"graph check --need --a --b":       "--a and --b cannot be given together",
		"graph check --need --a --x":       "--x and --y go only together",
		"graph check --need --a \x1b[2J\n": `"\x1b[2J\n": no such file`,
		"graph check --need --b \x1b[2J":   `open \x1b[2J: no such file`,
	} {
		check := &cobra.Command{Use: "check", Args: cobra.ArbitraryArgs}
		check.RunE = func(cmd *cobra.Command, args []string) (err error) {
			if cmd.Flags().Changed("a") {
				_, err = region.ReadFile(args[0])
			} else {
				_, err = os.ReadFile(args[0])
			}
			return err
		}
		for _, name := range []string{"need", "a", "b", "x", "y"} {
			check.Flags().Bool(name, false, "")
		}
		Require(check, "need")
		check.MarkFlagsOneRequired("a", "b")
		check.MarkFlagsMutuallyExclusive("a", "b")
		check.MarkFlagsRequiredTogether("x", "y")
		root, graph := &cobra.Command{Use: "dtia"}, &cobra.Command{Use: "graph"}
		root.AddCommand(graph)
		graph.AddCommand(check)
		var stdout, stderr strings.Builder
		root.SetOut(&stdout)
		root.SetErr(&stderr)
		root.SetArgs(strings.Split(args, " "))
		status := Execute(t.Context(), root)
		if status != 2*min(len(want), 1) || !strings.Contains(stderr.String(), want) {
			t.Errorf("%q: status %d and %q, want %q", args, status, &stderr, want)
		}
	}
}
