package main

import (
	"cmp"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/lab/study"
	"github.com/dtia-routing/dtia/internal/text/outfile"
)

// sweepOutput holds the flags that say what becomes of a sweep's result.
type sweepOutput struct {
	cmd                         *cobra.Command
	csv, svg, rankedSVG, cutOff string
	rank                        string
	limit                       uint
	asJSON                      *bool
	// streamed says that the CSV has been written while the sweep ran.
	streamed bool
}

func newSweepOutput(cmd *cobra.Command) *sweepOutput {
	o, flags := &sweepOutput{cmd: cmd, asJSON: cli.JSONFlag(cmd)}, cmd.Flags()
	flags.StringVar(&o.csv, "csv", "", "write a row for each failure to this `file`, or - for standard output")
	flags.StringVar(&o.svg, "svg", "", "plot the distributions in this `file`, or - for standard output")
	flags.StringVar(&o.rankedSVG, "ranked-svg", "", "plot the worst failures in this `file`")
	flags.StringVar(&o.cutOff, "cut-off", "", "for one failure, write each disconnected pair as CSV to this `file`")
	flags.StringVar(&o.rank, "rank", "",
		"sort all rows by this `column`, highest first (default: only the list of the worst, by pairs_disconnected)")
	flags.UintVar(&o.limit, "limit", 10, "the most failures or ASes in a list or in the ranked plot, or 0 for all")
	return o
}

func (o *sweepOutput) paths() []string { return []string{o.csv, o.svg, o.rankedSVG, o.cutOff} }

// check refuses, before any work, outputs that clash or cannot be written.
func (o *sweepOutput) check(journal string, inputs ...string) error {
	taken := map[string]bool{"-": *o.asJSON}
	for _, path := range append(o.paths(), journal) {
		if path == "" {
			continue
		}
		if taken[filepath.Clean(path)] {
			return errors.New("--json, --csv, --svg, --ranked-svg, --cut-off and --journal " +
				"each need an output of their own")
		}
		taken[filepath.Clean(path)] = true
		if err := outfile.Check(path, inputs...); err != nil {
			return err
		}
	}
	return nil
}

// figure returns what to rank by, and refuses flags that do not fit the sweep.
func (o *sweepOutput) figure(d study.Description) (study.Figure, error) {
	if o.cutOff != "" && d.CutOff == nil {
		return study.Figure{}, errors.New("--cut-off is for one failure; name it with --fail or --crash")
	}
	return d.Rules.Figure(o.rank)
}

// isPlain reports whether a path is, or will be, a plain file.
func isPlain(path string) bool {
	info, err := os.Lstat(path)
	return path != "" && path != "-" && (err != nil || info.Mode().IsRegular())
}

// firstFile returns the first output that is a plain file, if there is one.
func (o *sweepOutput) firstFile() string {
	if at := slices.IndexFunc(o.paths(), isPlain); at >= 0 {
		return o.paths()[at]
	}
	return ""
}

// stream runs a sweep with the table for its rows, which is nil if there is
// no CSV, or if that must be ranked and cannot be written twice.
func (o *sweepOutput) stream(d study.Description, run func(*study.Table) error) error {
	if o.csv == "" || o.rank != "" && !isPlain(o.csv) {
		return run(nil)
	}
	o.streamed = true
	if o.csv == "-" {
		return run(d.NewTable(o.cmd.OutOrStdout()))
	}
	f, err := os.OpenFile(o.csv, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o666)
	if err != nil {
		return err
	}
	return cmp.Or(run(d.NewTable(f)), f.Close())
}

// write prints the result, and writes its files.
func (o *sweepOutput) write(r *study.Result) error {
	by, err := o.figure(r.Description)
	if err != nil {
		return err
	}
	out, csv := o.cmd.OutOrStdout(), o.csv
	if o.rank != "" {
		r.Rows = r.Ranked(by)
	} else if o.streamed {
		csv = ""
	}
	switch {
	case *o.asJSON:
		err = r.WriteJSON(out)
	case !slices.Contains(o.paths(), "-"):
		err = cli.WriteResult(o.cmd, r, false, func(w io.Writer) { r.Print(w, by, int(o.limit)) })
	}
	return errors.Join(err,
		outfile.Write(csv, out, r.WriteCSV),
		outfile.Write(o.svg, out, r.WriteDistributions),
		outfile.Write(o.rankedSVG, out, func(w io.Writer) error { return r.WriteRanking(w, by, int(o.limit)) }),
		outfile.Write(o.cutOff, out, r.WriteCutOff))
}
