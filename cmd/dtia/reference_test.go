package main

import (
	"flag"
	"fmt"
	"iter"
	"os"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

//go:generate go test -run TestCommandReference -update

var update = flag.Bool("update", false, "rewrite docs/commands.md")

// commands yields those under a command, each before its own.
func commands(parent *cobra.Command) iter.Seq[*cobra.Command] {
	return func(yield func(*cobra.Command) bool) {
		for _, child := range parent.Commands() {
			if child.Hidden {
				continue
			}
			if !yield(child) {
				return
			}
			for below := range commands(child) {
				if !yield(below) {
					return
				}
			}
		}
	}
}

func reference(root *cobra.Command) string {
	var page strings.Builder
	fmt.Fprintf(&page, `# Command reference

<!-- Generated from the commands by "go generate ./cmd/dtia". -->

%s

Results go to standard output, and progress and warnings to standard error. An AS is written 3333,
AS3333 or in asdot. A GRAPH is any [graph file](formats.md), or - for standard input.
For shell completion, see the help of "dtia completion bash", zsh, fish or powershell.
`, strings.ReplaceAll(root.Long, ".\n\n", ". "))
	for _, group := range root.Groups() {
		fmt.Fprintf(&page, "\n| %s | |\n|---|---|\n", strings.TrimSuffix(group.Title, ":"))
		for _, cmd := range root.Commands() {
			if cmd.GroupID == group.ID {
				fmt.Fprintf(&page, "| [`%s`](#dtia-%[1]s) | %s |\n", cmd.Name(), cmd.Short)
			}
		}
	}
	for cmd := range commands(root) {
		level := strings.Repeat("#", len(strings.Fields(cmd.CommandPath())))
		fmt.Fprintf(&page, "\n%s %s\n\n%s.\n\n```text\n", level, cmd.CommandPath(), cmd.Short)
		var parts []string
		if cmd.Runnable() {
			parts = append(parts, "Usage: "+cmd.UseLine())
		}
		for _, part := range []string{cmd.Long, cmd.Example, cmd.Flags().FlagUsages()} {
			if part != "" {
				parts = append(parts, strings.TrimRight(part, "\n"))
			}
		}
		fmt.Fprintf(&page, "%s\n```\n", strings.Join(parts, "\n\n"))
	}
	return page.String()
}

func TestCommandReference(t *testing.T) {
	const path = "../../docs/commands.md"
	want := reference(rootCommand())
	if *update {
		fatalIf(t, os.WriteFile(path, []byte(want), 0o644))
	}
	if got, err := os.ReadFile(path); err != nil || string(got) != want {
		t.Errorf("%s is out of date (%v); run go generate ./cmd/dtia", path, err)
	}
}

// Each example must name a command and flags that exist.
func TestEveryCommandHasAWorkingExample(t *testing.T) {
	for cmd := range commands(rootCommand()) {
		if !strings.Contains(cmd.Example, cmd.CommandPath()) || cmd.Short == "" {
			t.Errorf("%s lacks a summary or an example of its own", cmd.CommandPath())
		}
		for line := range strings.Lines(strings.ReplaceAll(cmd.Example, "\\\n", " ")) {
			for _, call := range strings.Split(line, "dtia ")[1:] {
				call, _, _ = strings.Cut(strings.ReplaceAll(call, ")", " | "), " | ")
				found, args, err := rootCommand().Find(strings.Fields(call))
				if err == nil {
					err = found.ParseFlags(args)
				}
				if err != nil && strings.Contains(err.Error(), "unknown") {
					t.Errorf("an example of %s: %v", cmd.CommandPath(), err)
				}
			}
		}
	}
}

func TestFlagErrors(t *testing.T) {
	for line, want := range map[string]string{
		"paths g":              "dtia: give --from\n",
		"graph split g -o d":   "dtia: give --regions or --registry-file\n",
		"graph publish g -o f": "dtia: --sequence and --output go only together\n",
		"demo --graph --json":  "dtia: --graph and --json cannot be given together\n",
		"chaos --regions r":    "unknown flag: --regions",
	} {
		dtia(t, strings.Fields(line)...).want(t, 2, want, "Usage: dtia")
	}
}

func TestVersionAndCompletion(t *testing.T) {
	dtia(t, "version", "--json").want(t, 0, `"version": "`, `"platform": "`)
	dtia(t, "completion", "bash").want(t, 0, "__start_dtia")
	dtia(t, "__complete", "graph", "ch").want(t, 0, "check\t")
}
