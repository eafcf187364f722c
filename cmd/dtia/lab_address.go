package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/lab/netlab"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

func init() { register("lab", labAddressCommand) }

func labAddressCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "address AS",
		Short:   "Print the IP address of an AS in a lab that was started with --netns",
		Example: "  dtia lab exec 13 -- ping $(dtia lab address 115 --ipv6)",
		Args:    cobra.ExactArgs(1),
	}
	target := labFlags(cmd)
	asJSON := cli.JSONFlag(cmd)
	ipv6 := cmd.Flags().BoolP("ipv6", "6", false, "print the IPv6 address")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		a, err := region.ParseASN(args[0])
		if err != nil {
			return err
		}
		host, err := netlab.FindHost(cmd.Context(), target(), a)
		return show(cmd, *asJSON, host, err, func(w io.Writer, host *adminpb.HostResponse) error {
			address := host.GetIpv4()
			if *ipv6 {
				address = host.GetIpv6()
			}
			_, err := fmt.Fprintln(w, address)
			return err
		})
	}
	return cmd
}
