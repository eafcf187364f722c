package cli

import (
	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/internal/ingest/registry"
)

// NamesFlag adds --names, and returns the loader of its file. Without the flag there are no names.
func NamesFlag(cmd *cobra.Command) func() (registry.Names, error) {
	path := cmd.Flags().String("names", "", "show the names of ASes, from this as2org `file`")
	return func() (registry.Names, error) { return registry.ReadNames(*path) }
}
