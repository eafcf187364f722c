package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/internal/transport/adminnet"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/proto/adminpb"
)

func init() { register("lab", labDownCommand) }

func labDownCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "down", Short: "Stop the running lab, and wait until it has gone",
		Example: "  dtia lab down", Args: cobra.NoArgs,
	}
	target := labFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		const limit = time.Minute
		ctx, cancel := context.WithTimeout(cmd.Context(), limit)
		defer cancel()
		socket := target().Socket
		_, err := target().Lab().Stop(ctx, &adminpb.StopRequest{})
		// A lab closes its socket last.
		for err == nil && adminnet.Answers(socket) {
			err = quicnet.Sleep(ctx, 20*time.Millisecond)
		}
		if errors.Is(err, context.DeadlineExceeded) {
			return fmt.Errorf("the lab at %s has not stopped within %v", socket, limit)
		}
		return adminnet.Plain(err)
	}
	return cmd
}
