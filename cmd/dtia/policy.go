package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/cmd/dtia/internal/policystudy"
)

func init() { register("", policyCommand) }

func policyCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "policy",
		GroupID: groupGraphs,
		Short:   "Ask whether a BGP policy is safe, and what it would gain",
		Example: "  dtia policy check examples/policies/disagree.txt examples/policies/disagree.toml",
	}
}

const policyNames = `POLICY is a file that names a model and what each AS configures. Without one,
--policy names a model in which all ASes keep the defaults (guideline-a,
guideline-b, guideline-c, flexiblerc, peerboost, siblings) or a policy of
dtia infer (no-valley, pc, pcpop, 1-step, any-step and so on).`

// policySubjectFlags adds --policy and returns the loader for the arguments GRAPH [POLICY].
func policySubjectFlags(cmd *cobra.Command) func(args []string) (policystudy.Subject, error) {
	load := cli.GraphFlags(cmd)
	name := cmd.Flags().String("policy", "guideline-a", "the policy of every AS, if there is no POLICY file")
	cmd.Args = cobra.RangeArgs(1, 2)
	return func(args []string) (policystudy.Subject, error) {
		if len(args) == 2 && cmd.Flags().Changed("policy") {
			return policystudy.Subject{}, errors.New("give a policy file or --policy, not both")
		}
		g, err := load(args[0])
		if err != nil {
			return policystudy.Subject{}, err
		}
		if len(args) == 2 {
			return policystudy.FromFile(g, args[1])
		}
		return policystudy.Named(g, *name)
	}
}

// writePolicyAnswer prints a result, and makes the exit status 1 unless the answer is yes.
func writePolicyAnswer(cmd *cobra.Command, result cli.Summary, asJSON, yes bool) error {
	if err := cli.WriteResult(cmd, result, asJSON, result.Print); err != nil || yes {
		return err
	}
	return cli.ErrNo
}
