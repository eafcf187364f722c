package remote

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/transport/adminnet"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/proto/adminpb/adminpbconnect"
)

// ReadyLimit is how long a node has to become ready. It outlasts the longest default hold-down of a link.
const ReadyLimit = 90 * time.Second

// look asks a node for its status and its neighbours.
func look(
	ctx context.Context, api adminpbconnect.NodeServiceClient,
) (*adminpb.StatusResponse, *adminpb.NeighborsResponse, error) {
	ctx, cancel := context.WithTimeout(ctx, callLimit)
	defer cancel()
	status, err := api.Status(ctx, &adminpb.StatusRequest{})
	if err != nil {
		return nil, nil, adminnet.Plain(err)
	}
	res, err := api.Neighbors(ctx, &adminpb.NeighborsRequest{})
	return status, res, adminnet.Plain(err)
}

// AwaitLinks waits until a node uses all its links.
func AwaitLinks(ctx context.Context, api adminpbconnect.NodeServiceClient, limit time.Duration) error {
	return retry(ctx, limit, func() error {
		status, res, err := look(ctx, api)
		if problem := problemOf(status, res); err == nil && problem != "" {
			return fmt.Errorf("AS%d: %s", status.GetAsn(), problem)
		}
		return err
	})
}

// Restart drains a node, calls restart, undrains it, and waits until the links that it had are up again.
//
// A node stores its drain. So the file mark exists from before this function drains the node until it has
// undrained it, and a later call ends a drain that an interrupted one has left. An operator's own drain stays.
func Restart(
	ctx context.Context, api adminpbconnect.NodeServiceClient, mark string, limit time.Duration, restart func() error,
) error {
	// A node that does not answer has no traffic to hand over, and no links to wait for.
	status, before, err := look(ctx, api)
	if err == nil && !status.GetDrained() {
		if err := os.WriteFile(mark, nil, 0o600); err != nil {
			return err
		}
		if err := setDrained(ctx, api, true); err != nil {
			return fmt.Errorf("cannot drain it: %w", err)
		}
	}
	if err := restart(); err != nil {
		return err
	}
	if err := retry(ctx, limit, func() error { _, _, err := look(ctx, api); return err }); err != nil {
		return fmt.Errorf("it does not answer after its restart: %w", err)
	}
	if _, err := os.Stat(mark); !errors.Is(err, fs.ErrNotExist) {
		if err := setDrained(ctx, api, false); err != nil {
			return fmt.Errorf("cannot undrain it: %w", err)
		}
		if err := os.Remove(mark); err != nil {
			return err
		}
	}
	return retry(ctx, limit, func() error {
		status, now, err := look(ctx, api)
		if err != nil {
			return err
		}
		return recovered(status, before, now)
	})
}

func setDrained(ctx context.Context, api adminpbconnect.NodeServiceClient, drained bool) error {
	ctx, cancel := context.WithTimeout(ctx, callLimit)
	defer cancel()
	_, err := api.Drain(ctx, &adminpb.DrainRequest{Drained: drained})
	return adminnet.Plain(err)
}

// recovered returns an error unless each link that was up before, and is still there, is up again.
func recovered(status *adminpb.StatusResponse, before, now *adminpb.NeighborsResponse) error {
	// These give the news of a repair time to spread, before the next node is drained.
	const hellos = 3
	wasUp := map[directory.Presence]bool{}
	for _, n := range before.GetNeighbors() {
		wasUp[presenceOf(n)] = n.GetState() == adminpb.LinkState_LINK_STATE_UP
	}
	for _, n := range now.GetNeighbors() {
		up := n.GetState() == adminpb.LinkState_LINK_STATE_UP &&
			(n.GetSession() == nil || n.GetSession().GetHellosReceived() >= hellos)
		if wasUp[presenceOf(n)] && !up && n.GetState() != adminpb.LinkState_LINK_STATE_PASSIVE {
			return fmt.Errorf("its link to %v has not come back: %s", presenceOf(n), n.GetReason())
		}
	}
	if status.GetKernel() != nil && !status.GetKernel().GetInSync() {
		return errors.New("the kernel does not have its routes")
	}
	return nil
}
