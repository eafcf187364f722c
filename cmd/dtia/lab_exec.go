package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/internal/lab/netlab"
	"github.com/dtia-routing/dtia/region"
)

func init() { register("lab", labExecCommand) }

func labExecCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "exec AS -- COMMAND",
		Short: "Run a command in the network namespace of an AS",
		Long: `Run a command in an AS of a lab that was started with --netns. It is root there,
and its exit status is passed on. The interface to neighbour N is named asN.`,
		Example: "  dtia lab exec 13 -- ping $(dtia lab address 115)\n  dtia lab exec 13 -- ip route show table 4179",
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) < 2 || cmd.ArgsLenAtDash() != 1 {
				return errors.New("give an AS, then --, then a command")
			}
			return nil
		},
	}
	target := labFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		a, err := region.ParseASN(args[0])
		if err != nil {
			return err
		}
		host, err := netlab.FindHost(cmd.Context(), target(), a)
		if err != nil {
			return err
		}
		return netlab.Exec(host, args[1:])
	}
	return cmd
}
