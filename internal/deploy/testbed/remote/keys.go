package remote

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/dtia-routing/dtia/internal/deploy/testbed"
	"github.com/dtia-routing/dtia/proto/adminpb/adminpbconnect"
)

// UsesKeys returns an error unless a node answers, and its keys have a digest. A node of the first release
// does not tell, and passes unless strict is set.
func UsesKeys(ctx context.Context, api adminpbconnect.NodeServiceClient, digest string, strict bool) error {
	status, _, err := look(ctx, api)
	if has := status.GetKeysDigest(); err == nil && has != digest && (has != "" || strict) {
		return errors.New("it does not use the present keys")
	}
	return err
}

// AwaitKeys waits until UsesKeys passes.
func AwaitKeys(ctx context.Context, api adminpbconnect.NodeServiceClient, digest string, limit time.Duration) error {
	return retry(ctx, limit, func() error { return UsesKeys(ctx, api, digest, false) })
}

// AllUseKeys returns an error unless each node of a part says that it uses the present keys, and holds the
// testbed's graph under the present signing key.
func AllUseKeys(ctx context.Context, part *testbed.Testbed) error {
	own, errGraph := part.Graph()
	key, errKey := part.Keys().SigningKey()
	clients, errClients := clientsOf(part, part.Nodes)
	if err := errors.Join(errGraph, errKey, errClients); err != nil {
		return err
	}
	if !own.Signer().Equal(key.Public()) {
		return errors.New("the testbed's documents still have the old key's signature")
	}
	return each(clients, func(_ int, c *client) error {
		defer c.disconnect()
		digest, err := part.KeysDigest(c.Service)
		if err != nil {
			return err
		}
		if err := UsesKeys(ctx, c.api, digest, true); err != nil {
			return c.blame(err)
		}
		status, err := c.status(ctx)
		if err == nil && status.GetGraph().GetSequence() < own.Version().Sequence {
			return c.blame(fmt.Errorf("it lacks graph %d", own.Version().Sequence))
		}
		return err
	})
}
