package cli

import (
	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/internal/text/textfile"
	"github.com/dtia-routing/dtia/region"
)

// GraphFlags adds --graph-format and returns the loader for a GRAPH argument.
// The path "-" is the command's standard input.
func GraphFlags(cmd *cobra.Command) func(path string) (*region.Graph, error) {
	load := GraphFlagsWith(cmd)
	return func(path string) (*region.Graph, error) { return load(path) }
}

// GraphFlagsWith is GraphFlags for a command that passes options of its own.
func GraphFlagsWith(cmd *cobra.Command) func(path string, opts ...region.ReadOption) (*region.Graph, error) {
	format := GraphFormatFlag(cmd)
	return func(path string, opts ...region.ReadOption) (*region.Graph, error) {
		opts = append(opts, region.WithFormat(*format))
		if path == "-" {
			return region.Read(cmd.InOrStdin(), textfile.StdinName, opts...)
		}
		return region.ReadFile(path, opts...)
	}
}

// GraphFormatFlag adds --graph-format.
func GraphFormatFlag(cmd *cobra.Command) *region.Format {
	return (*region.Format)(cmd.Flags().String("graph-format", string(region.FormatAuto),
		"the `format` that says what -1 means: as-rel (the first AS is the provider), "+
			"as-rel-old (the customer), problink (the provider, and 1 means siblings) or auto"))
}
