package main

import (
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/deploy/testbed"
)

func init() { register("testbed", testbedPublishCommand) }

func testbedPublishCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "publish [DIR]",
		Short: "Hand a testbed's graph to its distributors",
		Long: `Upload the graph that 'dtia testbed generate' signed, so that every running node
takes it up. If the distributors hold another graph under its version or a higher
one, it gets the next free one. The same goes for the other documents. DIR defaults to testbed.`,
		Example: "  dtia testbed publish",
		Args:    cobra.MaximumNArgs(1),
	}
	asJSON := cli.JSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		t, err := openTestbed(args)
		if err != nil {
			return err
		}
		unlock, err := t.Lock()
		if err != nil {
			return err
		}
		graphs, err := t.PublishAll(cmd.Context())
		if err = errors.Join(err, unlock()); err != nil {
			return err
		}
		result := struct {
			*testbed.Publication
			Regions []*testbed.Publication `json:"regions"`
		}{graphs[0], graphs}
		return cli.WriteResult(cmd, result, *asJSON, func(w io.Writer) {
			for _, p := range graphs {
				verb := map[bool]string{true: "Published", false: "The distributors already hold"}[p.Uploaded]
				fmt.Fprintf(w, "%s version %d of region %s.\n", verb, p.Sequence, p.Region)
			}
		})
	}
	return cmd
}
