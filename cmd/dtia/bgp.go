package main

import "github.com/spf13/cobra"

func init() { register("", bgpCommand) }

func bgpCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "bgp",
		GroupID: groupInspect,
		Short:   "List the routes of a gateway's BGP sessions",
		Example: "  dtia bgp received --as 3333 --origin 1930\n  dtia bgp announced --as 3333",
	}
}
