package adminnet

import (
	"context"
	"errors"
	"fmt"
	"os"

	"connectrpc.com/connect"
	"google.golang.org/protobuf/proto"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// Routes asks for as many pages as it takes to get limit destinations, or all if that is 0.
func (t Target) Routes(ctx context.Context, req *adminpb.RoutesRequest, limit int) (*adminpb.RoutesResponse, error) {
	req = proto.CloneOf(req)
	all := new(adminpb.RoutesResponse)
	for {
		req.Limit = uint32(max(0, limit-len(all.GetDestinations())))
		page, err := t.Node().Routes(ctx, req)
		if err != nil {
			return nil, err
		}
		all.From, all.More, all.Destinations = page.GetFrom(), page.GetMore(), append(all.Destinations,
			page.GetDestinations()...)
		all.Bgp = page.GetBgp()
		if !all.GetMore() || len(all.GetDestinations()) == limit {
			return all, nil
		}
		req.After = all.GetDestinations()[len(all.GetDestinations())-1].GetAsn()
	}
}

// Run has a lab carry out steps, with paths relative to this process's folder.
func (t Target) Run(ctx context.Context, steps string) (*adminpb.RunResponse, error) {
	dir, err := os.Getwd()
	if err != nil {
		return nil, err
	}
	return t.Lab().Run(ctx, &adminpb.RunRequest{Steps: steps, Directory: dir})
}

// SetLink cuts or mends the link between the target's AS and a neighbour. A lab
// tells how the region took it; for a single node the result is nil.
func (t Target) SetLink(ctx context.Context, neighbor directory.Presence, up bool) (*adminpb.RunResponse, error) {
	step := map[bool]string{true: "up", false: "down"}[up]
	if res, asked, err := t.askLab(ctx,
		fmt.Sprintf("%s %v %v", step, directory.Presence{AS: t.AS, Region: t.Region}, neighbor)); asked {
		return res, err
	}
	cut := &adminpb.Conditions{Cut: !up}
	_, err := t.Node().SetLink(ctx, &adminpb.SetLinkRequest{
		Neighbor: uint32(neighbor.AS), Region: neighbor.Region, Outbound: cut, Inbound: cut,
	})
	return nil, err
}

// Drain takes the target's link to a neighbour, or with 0 the whole node, out of
// service or puts it back. The result is as for SetLink. It passes on a node's warning, if there is one.
func (t Target) Drain(
	ctx context.Context, neighbor region.ASN, drained bool, warn func(string),
) (*adminpb.RunResponse, error) {
	step := fmt.Sprintf("%s %d", map[bool]string{true: "drain", false: "undrain"}[drained], t.AS)
	if neighbor != 0 {
		step += fmt.Sprintf(" %d", neighbor)
	}
	if t.Region != "" {
		step = "" // It only finds out whether this is a lab.
	}
	switch res, asked, err := t.askLab(ctx, step); {
	case asked && err == nil && t.Region != "":
		return nil, fmt.Errorf("a lab drains at every node of %v; leave out @%s", t.AS, t.Region)
	case asked:
		return res, err
	}
	res, err := t.Node().Drain(ctx, &adminpb.DrainRequest{Neighbor: uint32(neighbor), Drained: drained})
	if res.GetWarning() != "" {
		warn(res.GetWarning())
	}
	return nil, err
}

// askLab runs a step about the target's AS if the socket is a lab's, which must
// know of every change to judge when it has settled.
func (t Target) askLab(ctx context.Context, step string) (res *adminpb.RunResponse, asked bool, err error) {
	if t.AS == 0 {
		step = ""
	}
	res, err = t.Run(ctx, step)
	if err == nil && t.AS == 0 {
		err = errors.New("in a lab, name the node too: give both ends of a link, or --as")
	}
	return res, connect.CodeOf(err) != connect.CodeUnimplemented, err
}
