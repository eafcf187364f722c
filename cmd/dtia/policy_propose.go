package main

import (
	"slices"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/policy/localpolicy"
	"github.com/dtia-routing/dtia/region"
)

func init() { register("policy", policyProposeCommand) }

func policyProposeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "propose GRAPH [POLICY] --as AS --CHANGE AS",
		Short: "Say whether one change is safe, and who must be asked",
		Long: `Propose says whether one AS can make a change without closing a cycle, and lists
the ASes that it would have to ask to find out. The exit status is 1 if it cannot.

POLICY is a policy file. Without one, --policy names a model in which all ASes
keep the defaults: guideline-a, -b or -c, flexiblerc, peerboost or siblings.`,
		Example: `  dtia policy propose examples/policies/campus.txt examples/policies/campus.toml ` +
			`--as 64502 --up-peer 64501
  dtia policy propose world.txt --policy flexiblerc --as 3333 --oc-peer 6939
  dtia policy propose world.txt --as 3333 --customer 1103`,
	}
	load, asJSON := policySubjectFlags(cmd), cli.JSONFlag(cmd)
	by := cli.ASFlag(cmd, "as", "the AS that makes the change")
	var names []string
	var others []*region.ASN
	for change, usage := range map[localpolicy.Change]string{
		localpolicy.OCPeer: "rank this peer with or above a customer (flexiblerc)",
		localpolicy.DPPeer: "rank this peer with or above a customer, " +
			"or pass its routes on as preferred (peerboost)",
		localpolicy.UPPeer:           "pass provider routes to this peer as preferred (peerboost)",
		localpolicy.PreferredSibling: "prefer this sibling (siblings)",
		localpolicy.Customer:         "become this AS's provider",
	} {
		names, others = append(names, string(change)), append(others, cli.ASFlag(cmd, string(change), usage))
	}
	cli.Require(cmd, "as")
	cmd.MarkFlagsOneRequired(slices.Sorted(slices.Values(names))...)
	cmd.MarkFlagsMutuallyExclusive(slices.Sorted(slices.Values(names))...)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		subject, err := load(args)
		if err != nil {
			return err
		}
		at := slices.IndexFunc(names, cmd.Flags().Changed)
		proposal, err := subject.Propose(*by, localpolicy.Change(names[at]), *others[at])
		if err != nil {
			return err
		}
		return writePolicyAnswer(cmd, proposal, *asJSON, proposal.Safe)
	}
	return cmd
}
