package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/deploy/testbed/remote"
	"github.com/dtia-routing/dtia/internal/web"
)

func init() { register("testbed", testbedMapCommand) }

func testbedMapCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "map [DIR]",
		Short: "Serve the live map of a testbed",
		Long: `Serve the map until Ctrl-C. It shows the links as the nodes see them, and replays each
flood. Its buttons fail, drain and repair links and crash and start nodes. What they
do stays, until 'dtia testbed reset'. DIR defaults to testbed.`,
		Example: "  dtia testbed map\n  dtia testbed map deploy --listen 127.0.0.1:8080 --read-only",
		Args:    cobra.MaximumNArgs(1),
	}
	address := cmd.Flags().String("listen", web.DefaultAddress, "the `address` to serve the map on")
	name := cmd.Flags().String("region", "", "the region to show, by `name`, if there are several")
	readOnly := cmd.Flags().Bool("read-only", false, "let the page change nothing")
	readNames := cli.NamesFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		t, err := openTestbed(args)
		if err == nil {
			t, err = testbedPart(t, *name)
		}
		if err != nil {
			return err
		}
		server, err := web.Listen(*address)
		if err != nil {
			return err
		}
		defer server.Close()
		if server.Names, err = readNames(); err != nil {
			return err
		}
		m, err := remote.NewMap(cmd.Context(), t)
		if err != nil {
			return err
		}
		if *readOnly {
			server.Show(cmd.Context(), m)
		} else {
			server.Control(cmd.Context(), m)
		}
		fmt.Fprintln(cmd.OutOrStdout(), "The map is at", server.URL())
		<-cmd.Context().Done()
		return nil
	}
	return cmd
}
