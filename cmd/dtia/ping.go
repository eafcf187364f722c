package main

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/cmd/dtia/internal/printout"
	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/route/routeview"
	"github.com/dtia-routing/dtia/internal/transport/adminnet"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

func init() { register("", pingCommand) }

func pingCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "ping AS|ADDRESS",
		GroupID: groupInspect,
		Short:   "Send probes from a node, hop by hop",
		Long: `Send probes from a running node to an AS, or to an IP address in its prefix map.
Each probe is a flow of its own unless --flow is given, so tied routes show. The
exit status is 1 if none is delivered.`,
		Example: "  dtia ping --as 3333 1930\n  dtia ping --as 3333 192.0.2.7 --avoid 174 -c 10",
		Args:    cobra.ExactArgs(1),
	}
	target, request, asJSON := targetFlags(cmd), probeFlags(cmd), cli.JSONFlag(cmd)
	count := cmd.Flags().UintP("count", "c", 4, "the number of probes, or 0 to go on until Ctrl-C")
	interval := cmd.Flags().DurationP("interval", "i", 200*time.Millisecond, "the pause between probes")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		req, errRequest := request(args[0])
		t, errTarget := target(directory.Presence{})
		if err := cmp.Or(errRequest, errTarget); err != nil {
			return err
		}
		ctx, summary := cmd.Context(), new(printout.PingSummary)
		for pause := time.Duration(0); (*count == 0 || uint(summary.Sent) < *count) &&
			quicnet.Sleep(ctx, pause) == nil; pause = *interval {
			res, err := t.Node().Probe(ctx, req)
			if ctx.Err() != nil {
				break
			}
			if err = cmp.Or(err, summary.Add(res)); err != nil {
				return adminnet.Plain(err)
			}
			if !*asJSON {
				printout.Ping(cmd.OutOrStdout(), summary.Sent, res)
			}
			if !cmd.Flags().Changed("flow") {
				req.Flow++
			}
		}
		if err := cli.WriteResult(cmd, summary, *asJSON, summary.Print); err != nil || summary.Delivered > 0 {
			return err
		}
		return cli.ErrNo
	}
	return cmd
}

// probeFlags adds the flags that shape a probe. The function that it returns takes the destination.
func probeFlags(cmd *cobra.Command) func(to string) (*adminpb.ProbeRequest, error) {
	via := cli.ASListFlag(cmd, "via", "pass these ASes, in order")
	avoid := cli.ASListFlag(cmd, "avoid", "keep clear of these ASes")
	strict := cmd.Flags().Bool("strict", false, "pass no AS but those of --via")
	flow := cmd.Flags().Uint64("flow", 0, "the flow's `number`, which picks among tied routes")
	timeout := cmd.Flags().Duration("timeout", 2*time.Second, "how long to wait for each probe, at most 1m")
	return func(to string) (*adminpb.ProbeRequest, error) {
		if *timeout < time.Millisecond || *timeout > time.Minute {
			return nil, errors.New("--timeout must be from 1ms to 1m")
		}
		req := &adminpb.ProbeRequest{
			Via: routeview.Numbers(*via), Avoid: routeview.Numbers(*avoid), Strict: *strict,
			Flow: *flow, TimeoutMs: uint32(timeout.Milliseconds()),
		}
		if _, err := netip.ParseAddr(to); err == nil {
			req.Address = to
			return req, nil
		}
		a, err := region.ParseASN(to)
		if err != nil {
			return nil, fmt.Errorf("%.60q is neither an AS number nor an IP address", to)
		}
		req.To = uint32(a)
		return req, nil
	}
}
