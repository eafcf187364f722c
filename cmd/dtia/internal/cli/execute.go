// Package cli holds what the commands share: exit statuses, flag types and output.
package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/internal/text/textfmt"
)

// ErrNo makes a command exit with status 1 and print nothing more: it ran
// well, has printed its result, and the answer is no.
var ErrNo = errors.New("the answer is no")

type refusal struct{ error }

func (r refusal) Unwrap() error { return r.error }

// No marks err as a negative answer: it is printed, and the exit status is 1.
func No(err error) error { return refusal{err} }

// Execute runs the command line and returns the exit status. An error that is
// neither ErrNo nor from No counts as bad usage or input, status 2.
func Execute(ctx context.Context, root *cobra.Command) int {
	root.SilenceErrors, root.SilenceUsage = true, true
	root.SetFlagErrorFunc(usageError)
	explainUsage(root)
	refuseUnknownTopics(root)
	err := root.ExecuteContext(ctx)
	switch {
	case err == nil:
		return 0
	case errors.Is(err, ErrNo):
		return 1
	}
	root.PrintErrln("dtia:", textfmt.Printable(err.Error()))
	if errors.As(err, new(refusal)) {
		return 1
	}
	return 2
}

func usageError(cmd *cobra.Command, err error) error {
	return fmt.Errorf("%w\nUsage: %s\nRun '%s --help' for an example", err, cmd.UseLine(), cmd.CommandPath())
}

func unknownCommand(parent *cobra.Command, word string) error {
	parent.SuggestionsMinimumDistance = 2
	if near := parent.SuggestionsFor(word); len(near) > 0 {
		return fmt.Errorf("unknown command %q; did you mean '%s %s'?",
			word, parent.CommandPath(), strings.Join(near, "' or '"))
	}
	return fmt.Errorf("unknown command %q; run '%s --help' for the list", word, parent.CommandPath())
}

// refuseUnknownTopics makes help fail for a command that does not exist.
func refuseUnknownTopics(root *cobra.Command) {
	root.InitDefaultHelpCmd()
	if help, _, err := root.Find([]string{"help"}); err == nil && help != root {
		help.Args = func(_ *cobra.Command, args []string) error {
			if found, rest, _ := root.Find(args); len(rest) > 0 && found.HasSubCommands() {
				return unknownCommand(found, rest[0])
			}
			return nil
		}
	}
}

// explainUsage adds the usage line to errors about arguments and flags, and makes
// a command that only groups others refuse an unknown word.
func explainUsage(cmd *cobra.Command) {
	if cmd.HasParent() && !cmd.Runnable() {
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return cmd.Help()
			}
			return unknownCommand(cmd, args[0])
		}
	}
	if check := cmd.Args; check != nil {
		cmd.Args = func(cmd *cobra.Command, args []string) error {
			if err := cmp.Or(check(cmd, args), checkFlags(cmd)); err != nil {
				return usageError(cmd, err)
			}
			return nil
		}
	}
	for _, child := range cmd.Commands() {
		explainUsage(child)
	}
}
