package main

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/deploy/testbed"
	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/document/publisher"
)

// publisherFlags adds the flags of a command that talks to distributors. The
// function that it returns runs work with a Publisher.
func publisherFlags(cmd *cobra.Command) func(work func(context.Context, *publisher.Publisher) error) error {
	keys := keysFlag(cmd)
	distributors := cmd.Flags().
		StringSlice("distributor", nil, "the `addresses` of distributors; the one with the newest version is used")
	bed := cmd.Flags().String("testbed", "",
		"use the distributors, and by default the keys, of the testbed in this `folder`")
	cmd.MarkFlagsMutuallyExclusive("testbed", "distributor")
	return func(work func(context.Context, *publisher.Publisher) error) error {
		if cmd.Flags().Changed("testbed") {
			t, err := testbed.Open(*bed)
			if err != nil {
				return err
			}
			*distributors = t.DistributorEndpoints()
			if !cmd.Flags().Changed("keys") {
				if len(t.Regions) > 0 {
					return fmt.Errorf("the testbed has several regions; name one, as with --keys %s",
						t.Parts()[0].Keys())
				}
				*keys = t.Keys()
			}
		}
		p, err := publisher.New(string(*keys), *distributors, nil)
		if err != nil {
			return err
		}
		defer p.Close()
		p.Majority, _ = cmd.Flags().GetBool("majority") // Only the commands that publish have the flag.
		switch err = work(cmd.Context(), p); {
		case errors.Is(err, publisher.ErrLargeRemoval), errors.Is(err, publisher.ErrStale),
			errors.Is(err, publisher.ErrNoGraph), errors.Is(err, publisher.ErrNoMajority),
			errors.As(err, new(*graphsync.Refusal)):
			return cli.No(err)
		}
		return err
	}
}

// majorityFlag adds --majority, which publisherFlags reads.
func majorityFlag(cmd *cobra.Command) {
	cmd.Flags().Bool("majority", false,
		"refuse unless more than half of the named distributors answer, and upload to each")
}

// hashFlag adds --hash.
func hashFlag(cmd *cobra.Command) *string {
	return cmd.Flags().String("hash", "", "the first `digits` of the version's hash, to pick one side of a conflict")
}

// releaseFlags adds the flags that say how a graph is published.
func releaseFlags(cmd *cobra.Command) func() publisher.Options {
	var options publisher.Options
	majorityFlag(cmd)
	base := cmd.Flags().Uint64("base", 0, "refuse unless this `version` is the latest (0: unless there is none)")
	cmd.Flags().
		BoolVar(&options.DryRun, "dry-run", false, "show what would change, and who gains or loses reachability")
	cmd.Flags().BoolVar(&options.Force, "force", false, "publish even if more than a fifth of the links go")
	cmd.Flags().Int("limit", 10, "with --dry-run, list up to `N` changes of each kind, or all for 0")
	return func() publisher.Options {
		if cmd.Flags().Changed("base") {
			options.Base = base
		}
		return options
	}
}

func showRelease(cmd *cobra.Command, r *publisher.Release, asJSON bool) error {
	cli.WarnAll(cmd, r.Warnings)
	limit, err := cmd.Flags().GetInt("limit")
	if err != nil {
		return err
	}
	return cli.WriteResult(cmd, r, asJSON, func(w io.Writer) { r.Print(w, limit) })
}

// writeSigned writes a signed document to the file that --output names.
func writeSigned(output *cli.Output, data []byte) error {
	if output.Path == "" || output.Path == "-" {
		return errors.New("a signed document is binary; name a file with --output")
	}
	return output.Write(func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}
