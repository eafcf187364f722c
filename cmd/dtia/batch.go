package main

import (
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/lab/batch"
)

// batchFlags are those of a long run that can be resumed and split.
type batchFlags struct {
	cmd     *cobra.Command
	shard   batch.Shard
	journal string
	// path is the journal in use, if any.
	path string
}

func newBatchFlags(cmd *cobra.Command) *batchFlags {
	b := &batchFlags{cmd: cmd}
	cmd.Flags().Var(&b.shard, "shard", "do only part I of N, from 1, and keep its journal for 'merge'")
	cmd.Flags().StringVar(&b.journal, "journal", "",
		"record results in this `file`, and go on from those that it holds")
	return b
}

func buildID() string {
	build := cli.ReadBuildInfo()
	return build.Version + " " + build.Commit
}

// openJournal opens the journal that --journal names, or else one beside an
// output file, or else for a shard one in the working folder. Otherwise it returns nil.
func openJournal[Result, Run any](b *batchFlags, h batch.Header[Run], beside string) (*batch.Journal[Result], error) {
	switch {
	case b.journal == "-":
		return nil, errors.New("--journal needs a file name")
	case b.journal != "":
		b.path = b.journal
	case beside != "":
		b.path = beside + batch.Extension
	case !b.shard.Whole():
		b.path = b.shard.FileName(h.Kind)
	default:
		return nil, nil
	}
	j, err := batch.Open[Run, Result](b.path, h)
	if errors.Is(err, batch.ErrOtherRun) && b.journal == "" {
		if err := os.Rename(b.path, b.path+".old"); err != nil {
			return nil, err
		}
		cli.WarnAll(b.cmd, []string{fmt.Sprintf("%s is of another run; it is now %[1]s.old", b.path)})
		j, err = batch.Open[Run, Result](b.path, h)
	}
	switch {
	case err != nil:
	case j.NumDone() > 0:
		b.cmd.PrintErrf("Going on from the %d results in %s.\n", j.NumDone(), b.path)
	case !b.shard.Whole():
		b.cmd.PrintErrf("Shard %v has the journal %s.\n", b.shard, b.path)
	}
	return j, err
}

// explain says how to go on after an interruption.
func (b *batchFlags) explain(err error) error {
	switch {
	case err == nil || b.cmd.Context().Err() == nil:
		return err
	case b.path == "":
		return errors.New("interrupted; with --journal FILE a run can go on where it stopped")
	}
	return fmt.Errorf("interrupted; the same command goes on from the results in %s", b.path)
}

// finish removes a journal that served only against interruptions.
func (b *batchFlags) finish() error {
	if b.path == "" || b.journal != "" || !b.shard.Whole() {
		return nil
	}
	return os.Remove(b.path)
}
