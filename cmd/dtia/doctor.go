package main

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/cmd/dtia/internal/doctor"
)

func init() { register("", doctorCommand) }

func doctorCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "doctor --config FILE",
		GroupID: groupDeploy,
		Short:   "Check a node's config, certificates, graph and neighbours",
		Long: `Check a node's config, certificates, state folder and graph, call its distributors
and neighbours with its certificate, and say what to mend. The node need not be
running, and nothing is changed. The exit status is 1 if there is a fault; warnings
alone leave it 0.`,
		Example: "  dtia doctor --config as3333.toml",
		Args:    cobra.NoArgs,
	}
	path, asJSON := cmd.Flags().String("config", "", "the node's TOML config `file`"), cli.JSONFlag(cmd)
	timeout := cmd.Flags().Duration("timeout", 2*time.Second, "how long each distributor and neighbour gets to answer")
	cli.Require(cmd, "config")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		report, err := doctor.Examine(cmd.Context(), *path, *timeout)
		if err == nil {
			err = cli.WriteResult(cmd, report, *asJSON, report.Print)
		}
		if err == nil && report.Faults > 0 {
			return cli.ErrNo
		}
		return err
	}
	return cmd
}
