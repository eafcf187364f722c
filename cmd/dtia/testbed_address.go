package main

import (
	"errors"
	"fmt"
	"io"
	"net/netip"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/region"
)

func init() { register("testbed", testbedAddressCommand) }

func testbedAddressCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "address AS",
		Short:   "Print the IP address of an AS in a testbed that carries IP",
		Example: "  dtia testbed exec 101 -- ping $(dtia testbed address 200 --ipv6)",
		Args:    cobra.ExactArgs(1),
	}
	open, asJSON := testbedFlag(cmd), cli.JSONFlag(cmd)
	ipv6 := cmd.Flags().BoolP("ipv6", "6", false, "print the IPv6 address")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		a, errAS := region.ParseASN(args[0])
		t, errOpen := open()
		if err := errors.Join(errAS, errOpen); err != nil {
			return err
		}
		addresses, err := t.Addresses(a)
		if err != nil {
			return err
		}
		result := struct {
			IPv4 netip.Addr `json:"ipv4"`
			IPv6 netip.Addr `json:"ipv6"`
		}{addresses[0], addresses[1]}
		return cli.WriteResult(cmd, result, *asJSON, func(w io.Writer) {
			fmt.Fprintln(w, map[bool]netip.Addr{false: result.IPv4, true: result.IPv6}[*ipv6])
		})
	}
	return cmd
}
