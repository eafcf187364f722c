package main

import (
	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/internal/lab/study"
)

func init() { register("sim", simMergeCommand) }

func simMergeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "merge JOURNAL...",
		Short: "Join the shards of a sweep",
		Long: `Merge reads the journals that 'dtia sim sweep --shard I/N' has written, and gives
the same text, JSON, CSV and plots as the whole sweep. A shard's CSV may stand for
the journal beside it. Given the journal of a whole sweep, it ranks or plots that again.`,
		Example: "  dtia sim merge sweep-*-of-16.journal --csv sweep.csv --svg sweep.svg",
		Args:    cobra.MinimumNArgs(1),
	}
	output := newSweepOutput(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		if err := output.check("", args...); err != nil {
			return err
		}
		result, err := study.Merge(args)
		if err != nil {
			return err
		}
		return output.write(result)
	}
	return cmd
}
