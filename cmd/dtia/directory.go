package main

import (
	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/document/graphsync"
)

func init() { register("", directoryCommand) }

func directoryCommand() *cobra.Command {
	const example = "  dtia directory publish split/ripe.directory --keys split/keys/ripe --distributor 192.0.2.1:4180"
	cmd := &cobra.Command{
		Use: "directory", GroupID: groupGraphs, Short: "Publish the directory of regions and borders", Example: example,
	}
	cmd.AddCommand(publishDocumentCommand(&cobra.Command{
		Use:     "publish FILE",
		Short:   "Sign a directory as the region's next version and upload it",
		Long:    "Publish a directory that 'dtia graph split' made. Each region publishes it under its own key.",
		Example: example,
		Args:    cobra.ExactArgs(1),
	}, graphsync.Directory, func(args []string) (draft, error) {
		d, err := directory.ReadFile(args[0])
		return draft{Signer: d}, err
	}))
	return cmd
}
