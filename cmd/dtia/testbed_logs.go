package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/deploy/testbed/apply"
	"github.com/dtia-routing/dtia/internal/document/directory"
)

func init() { register("testbed", testbedLogsCommand) }

func testbedLogsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "logs [DIR]",
		Short: "Show the logs of a testbed's services, merged by time",
		Long: `Show the last lines of each service's log, in the order of their hosts' clocks. The
exit status is 1 if a log could not be read. DIR defaults to testbed.`,
		Example: "  dtia testbed logs\n  dtia testbed logs deploy --as 10,20 --lines 500",
		Args:    cobra.MaximumNArgs(1),
	}
	asJSON, count := cli.JSONFlag(cmd), cmd.Flags().UintP("lines", "n", 100, "the most lines of each service")
	names := cmd.Flags().StringSlice("as", nil, "show only the nodes of these `ASes`; AS@REGION for one away from home")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		t, err := openTestbed(args)
		if err != nil {
			return err
		}
		services := t.Services()
		if len(*names) > 0 {
			services = nil
		}
		for _, name := range *names {
			p, errAS := directory.ParsePresence(name)
			s, errNode := t.Node(p)
			if err := cmp.Or(errAS, errNode); err != nil {
				return err
			}
			services = append(services, s)
		}
		log, err := apply.Logs(cmd.Context(), t, services, int(*count), apply.Options{Progress: cmd.ErrOrStderr()})
		if errWrite := cli.WriteResult(cmd, append(apply.Log{}, log...), *asJSON, log.Print); err == nil {
			return errWrite
		}
		return cli.No(err)
	}
	return cmd
}
