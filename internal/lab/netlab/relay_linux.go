package netlab

import (
	"context"

	"connectrpc.com/connect"

	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/proto/adminpb/adminpbconnect"
)

// relay serves a node's API by calling its process.
type relay struct {
	adminpbconnect.NodeServiceClient
}

func (r relay) Watch(
	ctx context.Context, req *adminpb.WatchRequest, out *connect.ServerStream[adminpb.WatchResponse],
) error {
	return r.watch(ctx, req, out.Send)
}

func (r relay) watch(ctx context.Context, req *adminpb.WatchRequest, send func(*adminpb.WatchResponse) error) error {
	in, err := r.NodeServiceClient.Watch(ctx, req)
	if err != nil {
		return err
	}
	defer in.Close()
	for in.Receive() {
		if err := send(in.Msg()); err != nil {
			return err
		}
	}
	return in.Err()
}
