package main

import (
	"errors"
	"os"
	"os/exec"
	"syscall"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/dtia-routing/dtia/internal/deploy/testbed/apply"
	"github.com/dtia-routing/dtia/internal/document/directory"
)

func init() { register("testbed", testbedExecCommand) }

func testbedExecCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "exec AS -- COMMAND",
		Short: "Run a command in the network of an AS",
		Long: `Run a program of the AS's host, or for a container one of this machine, inside that
AS. It runs as root, through ssh or sudo where needed, and its exit status is passed on.`,
		Example: "  dtia testbed exec 101 -- ping -c 3 $(dtia testbed address 200)",
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) < 2 || cmd.ArgsLenAtDash() != 1 {
				return errors.New("give an AS, then --, then a command")
			}
			return nil
		},
	}
	open := testbedFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		p, errAS := directory.ParsePresence(args[0])
		t, errOpen := open()
		if err := errors.Join(errAS, errOpen); err != nil {
			return err
		}
		s, err := t.Node(p)
		if err != nil {
			return err
		}
		terminal := term.IsTerminal(int(os.Stdin.Fd())) && term.IsTerminal(int(os.Stdout.Fd()))
		words, err := apply.Inside(cmd.Context(), t, s, terminal, args[1:])
		if err != nil {
			return err
		}
		program, err := exec.LookPath(words[0])
		if err != nil {
			return err
		}
		return syscall.Exec(program, words, os.Environ())
	}
	return cmd
}
