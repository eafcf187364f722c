package main

import (
	"io"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/proto"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/printout"
	"github.com/dtia-routing/dtia/internal/ingest/registry"
)

// showNamed is show for an answer whose ASes may have names, which JSON then holds too.
func showNamed[M proto.Message](
	cmd *cobra.Command, asJSON bool, answer M, err error, names registry.Names, text func(io.Writer, M) error,
) error {
	if err == nil && asJSON && len(names) > 0 {
		return printout.NamedJSON(cmd.OutOrStdout(), answer, names)
	}
	return show(cmd, asJSON, answer, err, text)
}
