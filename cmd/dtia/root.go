package main

import (
	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
)

// The sections of dtia --help. A top-level command names one as its GroupID.
const (
	groupTry     = "try"
	groupGraphs  = "graphs"
	groupDeploy  = "deploy"
	groupInspect = "inspect"
)

// subcommands holds the constructors of the commands under each parent. The root is "".
var subcommands = map[string][]func() *cobra.Command{}

// register adds a command under a parent such as "" or "graph". Each command's
// file calls it from init.
func register(parent string, command func() *cobra.Command) {
	subcommands[parent] = append(subcommands[parent], command)
}

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "dtia",
		Short: "Inter-domain reachability from a signed graph, without path hunting",
		Long: `DTIA computes every valid path between autonomous systems from a signed graph
of their region, and when a link fails tells only those who must know.

Exit status: 0 fine, 1 the answer is no, 2 bad usage or unreadable input.`,
		Example: "  dtia demo",
		Version: cli.ReadBuildInfo().Version,
	}
	root.AddGroup(
		&cobra.Group{ID: groupTry, Title: "Try and test:"},
		&cobra.Group{ID: groupGraphs, Title: "Study and publish graphs:"},
		&cobra.Group{ID: groupDeploy, Title: "Deploy:"},
		&cobra.Group{ID: groupInspect, Title: "Ask or steer a running node:"},
	)
	attach(root, "")
	return root
}

func attach(parent *cobra.Command, name string) {
	for _, command := range subcommands[name] {
		child := command()
		parent.AddCommand(child)
		if name == "" {
			attach(child, child.Name())
		}
	}
}
