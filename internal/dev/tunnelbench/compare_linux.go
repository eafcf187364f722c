package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"os/exec"
	"slices"
	"strings"
	"time"

	"github.com/dtia-routing/dtia/internal/lab"
	"github.com/dtia-routing/dtia/internal/lab/netlab"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// The ASes form a chain, each the provider of the next.
const (
	chain                  = "1|2|p2c\n2|3|p2c\n3|4|p2c\n"
	first, last region.ASN = 1, 4
)

func (p *plan) compare(ctx context.Context, out io.Writer) (err error) {
	g, err := region.Read(strings.NewReader(chain), "chain")
	if err != nil {
		return err
	}
	platform := netlab.New(netlab.Options{
		Node: []string{p.dtia, "node", "--log-level", "error"}, Log: os.Stderr, NoDelays: true,
	})
	l, err := lab.Start(ctx, g, lab.Options{Hello: p.hello, Platform: platform, Tunnel: true})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, l.Close()) }()
	hosts := platform.Hosts()
	if err := startWireGuard(ctx, hosts); err != nil {
		return err
	}
	fmt.Fprint(out, "| One TCP stream, Gbit/s | DTIA | wireguard-go | Ratio |\n|---|--:|--:|--:|\n")
	for _, to := range []region.ASN{first + 1, last} {
		if _, err := hosts[to].Run(exec.CommandContext(ctx, "iperf3", "--server", "--interval", "0")); err != nil {
			return err
		}
		var rates [2][]float64
		for range p.rounds {
			for i, address := range []netip.Addr{hosts[to].IPv4(), wireGuardAddress(to)} {
				rate, err := stream(ctx, hosts[first], address, p.stream)
				if err != nil {
					return err
				}
				rates[i] = append(rates[i], rate)
			}
		}
		ours, theirs := median(rates[0]), median(rates[1])
		fmt.Fprintf(out, "| Links: %d | %.2f | %.2f | %.2f |\n", to-first, ours, theirs, ours/theirs)
	}
	if p.steady == 0 {
		return nil
	}
	rate, err := stream(ctx, hosts[first], hosts[first+1].IPv4(), p.steady, "--bidir", "--parallel", "4")
	if err != nil {
		return err
	}
	failures, err := linkFailures(ctx, l)
	fmt.Fprintf(out, "\nFour streams each way over one link for %v: %.2f Gbit/s one way. "+
		"Links that went down in the whole run, at hellos of %v: %d\n", p.steady, rate, p.hello, failures)
	return err
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

// stream returns the Gbit/s that arrive.
func stream(ctx context.Context, from *netlab.Host, to netip.Addr, d time.Duration, flags ...string) (float64, error) {
	var result struct {
		Error string
		End   struct {
			Received struct {
				Rate float64 `json:"bits_per_second"`
			} `json:"sum_received"`
		}
	}
	// The server takes a moment to listen, at its start and after each client.
	for range 10 {
		if err := quicnet.Sleep(ctx, 200*time.Millisecond); err != nil {
			return 0, err
		}
		var text bytes.Buffer
		cmd := exec.CommandContext(ctx, "iperf3", "--json", "--connect-timeout", "6000", "--client", to.String())
		cmd.Args, cmd.Stdout = slices.Concat(cmd.Args, []string{"--time", fmt.Sprint(int(d.Seconds()))}, flags), &text
		if err := from.Start(cmd); err != nil {
			return 0, err
		}
		result.Error = ""
		if errors.Join(cmd.Wait(), json.Unmarshal(text.Bytes(), &result)) == nil && result.Error == "" {
			return result.End.Received.Rate / 1e9, nil
		}
	}
	return 0, fmt.Errorf("iperf3 to %v: %s", to, result.Error)
}

func linkFailures(ctx context.Context, l *lab.Lab) (count uint32, err error) {
	for _, p := range l.Presences() {
		admin, err := l.Admin(p)
		if err != nil {
			return 0, err
		}
		res, err := admin.Neighbors(ctx, &adminpb.NeighborsRequest{})
		if err != nil {
			return 0, err
		}
		for _, n := range res.GetNeighbors() {
			count += n.GetFlaps()
		}
	}
	return count, nil
}
