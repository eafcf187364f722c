package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/deploy/testbed"
	"github.com/dtia-routing/dtia/internal/deploy/testbed/apply"
	"github.com/dtia-routing/dtia/internal/deploy/testbed/remote"
)

func init() { register("testbed", testbedUpCommand) }

func testbedUpCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "up [DIR] [-- ANSIBLE-ARGUMENT...]",
		Short: "Make what runs match a testbed's folder",
		Long: `Start, reload, restart or remove what differs from the folder, publish its graph, and
wait until every link is up. Containers go through Docker Compose, and hosts through
Ansible. Each node that must restart is drained first, and is ready before the next.
Certificates near their end are renewed. DIR defaults to testbed.

It stops at the first failure, and goes on without a host that is out of reach. The
exit status is then 1, and running it again finishes the job.`,
		Example: "  dtia testbed up\n  dtia testbed up deploy --batch 4 -- --ask-become-pass",
	}
	return applyCommand(cmd, 0, true, func(t *testbed.Testbed, _ []string, o apply.Options) (*apply.Result, error) {
		return apply.Up(cmd.Context(), t, o)
	})
}

// applyCommand makes cmd change what runs. Its arguments are some of its own, perhaps a folder, and after --
// those for Ansible.
func applyCommand(
	cmd *cobra.Command, own int, restarts bool,
	do func(*testbed.Testbed, []string, apply.Options) (*apply.Result, error),
) *cobra.Command {
	options, asJSON := apply.Options{Batch: 1}, cli.JSONFlag(cmd)
	if restarts {
		cmd.Flags().IntVar(&options.Batch, "batch", 1, "how many hosts or containers restart their nodes at a time")
		cmd.Flags().DurationVar(&options.Wait, "wait", remote.ReadyLimit, "how long to wait for every link to be up")
	}
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		args, _ = splitAtDash(cmd, args)
		return cobra.RangeArgs(own, own+1)(cmd, args)
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if options.Batch < 1 {
			return fmt.Errorf("--batch is %d, and must be at least 1", options.Batch)
		}
		args, options.Ansible = splitAtDash(cmd, args)
		t, err := openTestbed(args[own:])
		if err != nil {
			return err
		}
		options.Progress = cmd.ErrOrStderr()
		result, err := do(t, args[:own], options)
		if err != nil && !errors.Is(err, apply.ErrIncomplete) {
			return err
		}
		if errWrite := cli.WriteResult(cmd, result, *asJSON, result.Print); err == nil {
			return errWrite
		}
		return cli.No(err)
	}
	return cmd
}

func splitAtDash(cmd *cobra.Command, args []string) (before, after []string) {
	if at := cmd.ArgsLenAtDash(); at >= 0 {
		return args[:at], args[at:]
	}
	return args, nil
}
