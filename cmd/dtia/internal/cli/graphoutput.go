package cli

import (
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/internal/text/outfile"
	"github.com/dtia-routing/dtia/internal/text/textfmt"
	"github.com/dtia-routing/dtia/region"
)

// Output is where a command writes the file that it makes.
type Output struct {
	// Path is empty or "-" for standard output.
	Path string
	cmd  *cobra.Command
}

// OutputFlag adds -o, --output.
func OutputFlag(cmd *cobra.Command) *Output {
	o := &Output{cmd: cmd}
	cmd.Flags().StringVarP(&o.Path, "output", "o", "",
		"write to this `file`, compressed if it ends in .gz, and not to standard output")
	return o
}

func (o *Output) isStdout() bool { return o.Path == "" || o.Path == "-" || o.Path == "/dev/stdout" }

// Check refuses, before any work, a path that cannot be written or is one of the inputs.
func (o *Output) Check(inputs ...string) error {
	switch {
	case o.isStdout():
		return nil
	case strings.EqualFold(filepath.Ext(o.Path), ".bz2"):
		return fmt.Errorf("cannot write %s: dtia reads bzip2 but does not write it; end the name in .gz", o.Path)
	default:
		return outfile.Check(o.Path, inputs...)
	}
}

// Write replaces the file at once, and only if write succeeds.
func (o *Output) Write(write func(io.Writer) error) error {
	switch {
	case o.isStdout():
		return write(o.cmd.OutOrStdout())
	case strings.EqualFold(filepath.Ext(o.Path), ".gz"):
		return outfile.Write(o.Path, nil, func(w io.Writer) error {
			z := gzip.NewWriter(w)
			return errors.Join(write(z), z.Close())
		})
	default:
		return outfile.Write(o.Path, nil, write)
	}
}

// Summary is a result that prints as text, and marshals to JSON.
type Summary interface{ Print(io.Writer) }

// WriteGraph writes a graph as text and then a summary, which goes to standard
// error if the graph has taken standard output. It warns of a cycle.
func (o *Output) WriteGraph(g *region.Graph, summary Summary, asJSON bool) error {
	return o.WriteGraphBy(g.WriteText, g, summary, asJSON)
}

// WriteGraphBy is WriteGraph for a caller that writes the text in its own way.
func (o *Output) WriteGraphBy(write func(io.Writer) error, g *region.Graph, summary Summary, asJSON bool) error {
	if asJSON && o.isStdout() {
		return errors.New("--json prints a summary, so the graph needs --output FILE; for the graph itself as JSON, " +
			"use 'dtia graph export'")
	}
	if err := o.Write(write); err != nil {
		return err
	}
	if _, err := g.Hierarchy(); err != nil {
		defer o.cmd.PrintErrln("warning: the graph cannot be published:", err)
	}
	if o.isStdout() {
		summary.Print(o.cmd.ErrOrStderr())
		return nil
	}
	return WriteResult(o.cmd, summary, asJSON, summary.Print)
}

// WriteResult prints a result to standard output, as JSON or by text.
func WriteResult[T any](cmd *cobra.Command, result T, asJSON bool, text func(io.Writer)) error {
	if asJSON {
		return textfmt.WriteJSON(cmd.OutOrStdout(), result)
	}
	return WriteText(cmd, func(w io.Writer) error {
		text(w)
		return nil
	})
}

// WriteText prints text for a person to standard output. What a terminal would act on, as in a file's name, is escaped.
func WriteText(cmd *cobra.Command, text func(io.Writer) error) error {
	var out strings.Builder
	err := text(&out)
	_, writeErr := io.WriteString(cmd.OutOrStdout(), textfmt.Printable(out.String()))
	return errors.Join(err, writeErr)
}

// WarnAll prints warnings to standard error.
func WarnAll(cmd *cobra.Command, warnings []string) {
	for _, warning := range warnings {
		cmd.PrintErrln("warning:", textfmt.Printable(warning))
	}
}
