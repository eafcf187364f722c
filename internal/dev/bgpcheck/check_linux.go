package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/dtia-routing/dtia/internal/dev/devlab"
	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/lab"
	"github.com/dtia-routing/dtia/internal/lab/netlab"
	"github.com/dtia-routing/dtia/internal/lab/oracle"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/route/routeview"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// running is a trial under way.
type running struct {
	*checker
	trial
	lab   *lab.Lab
	hosts map[region.ASN]*netlab.Host
	world *scenario.World
}

func (c *checker) run(ctx context.Context, t trial) (err error) {
	options := devlab.Platform(c.dtia)
	options.Daemon = c.daemon
	platform := netlab.New(options)
	l, err := lab.Start(ctx, t.graph, lab.Options{Hello: c.hello, Tunnel: true, BGP: t.bgpList(), Platform: platform})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, l.Close()) }()
	runner, err := scenario.NewRunner(ctx, l, t.graph, scenario.Options{})
	if err != nil {
		return err
	}
	r := running{c, t, l, platform.Hosts(), runner.World()}
	for _, burst := range t.bursts {
		for _, step := range append(slices.Clip(burst), scenario.Step{Op: scenario.ExpectExact}) {
			if check, err := runner.Do(ctx, step); err != nil {
				return fmt.Errorf("%v: %w", step, err)
			} else if check != nil && !check.OK {
				return fmt.Errorf("after %v: %v", burst, check)
			}
		}
		if err := errors.Join(r.checkTraffic(ctx), r.checkNodes(ctx)); err != nil {
			return fmt.Errorf("after %v: %w", burst, err)
		}
	}
	return nil
}

// checkNodes checks that each node's packets take a valid path as far as the node can see, and that each route
// that it announces is a valid path for the neighbour through nodes alone.
func (r running) checkNodes(ctx context.Context) (faults error) {
	for _, a := range r.graph.ASNs() {
		if r.bgp[a] || !r.world.Running(a) {
			continue
		}
		admin, err := r.lab.Admin(directory.Presence{AS: a})
		if err != nil {
			return err
		}
		for to, h := range r.hosts {
			res, err := admin.Probe(ctx, &adminpb.ProbeRequest{Address: h.IPv4().String()})
			if err != nil {
				return err
			}
			path := routeview.ASNs(res.GetPath())
			if exit := region.ASN(res.GetExit().GetNeighbor()); exit != 0 && path[len(path)-1] != exit {
				path = append(path, exit)
			}
			if !oracle.Valid(r.graph, path, oracle.Up) {
				faults = errors.Join(faults, fmt.Errorf("packets from %v to %v take the valley %v", a, to, path))
			}
		}
		status, err := admin.Status(ctx, &adminpb.StatusRequest{})
		if err != nil || status.GetBgp() == nil {
			faults = errors.Join(faults, err)
			continue
		}
		res, err := admin.Routes(ctx, &adminpb.RoutesRequest{Bgp: &adminpb.BGPQuery{Announced: true}})
		for _, route := range res.GetBgp().GetRoutes() {
			r.announced++
			to, path := region.ASN(route.GetNeighbor()), routeview.ASNs(route.GetPath())
			if slices.ContainsFunc(path, func(a region.ASN) bool { return r.bgp[a] }) ||
				!oracle.Valid(r.graph, slices.Insert(path, 0, to), oracle.Up) {
				err = cmp.Or(err, fmt.Errorf("%v leaks %s with the path %v to %v", a, route.GetPrefix(), path, to))
			}
		}
		faults = errors.Join(faults, err)
	}
	return faults
}
