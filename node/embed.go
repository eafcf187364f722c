package node

import (
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"

	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/internal/transport/adminnet"
	"github.com/dtia-routing/dtia/proto/adminpb/adminpbconnect"
	"github.com/dtia-routing/dtia/region"
)

// MakeKeys does what 'dtia pki init' and 'dtia pki issue' do. It makes a region's
// keys in a folder and a certificate for each AS, and keeps whatever the folder has
// already. It returns the key with which region.Sign signs the region's graphs.
//
// The folder serves as Config.Keys. It also holds the region's secrets, so give a
// node on another host only what 'dtia pki issue --export' copies.
func MakeKeys(dir, regionName string, ases ...region.ASN) (ed25519.PrivateKey, error) {
	keys := pki.Dir(dir)
	if err := keys.Init(regionName); err != nil {
		return nil, err
	}
	authority, err := keys.Authority()
	if err != nil {
		return nil, err
	}
	for _, a := range ases {
		if a == 0 {
			return nil, errors.New("0 is not an AS number")
		}
		if err := authority.Ensure(pki.Node, a); err != nil {
			return nil, err
		}
	}
	return keys.SigningKey()
}

// WaitReady returns once the node has a graph with its AS and its endpoint, and each
// link has come up or has used its grace time. That is when /readyz says yes. If the
// context ends first, the error says what was missing.
func (n *Node) WaitReady(ctx context.Context) error {
	w := n.events.Watch()
	defer func() { n.events.Remove(w) }()
	for missing := "it has not answered"; ; {
		answer, err := ask(ctx, n, (*loop).notReady)
		switch {
		case errors.Is(err, errStopped):
			return err
		case err != nil:
			return fmt.Errorf("%v is not ready: %s: %w", n.config.ASN, missing, err)
		case answer == "":
			return nil
		}
		missing = answer
		// Each new graph and each change of a link's state is an event.
		select {
		case _, open := <-w.Events:
			if !open {
				w = n.events.Watch()
			}
		case <-ctx.Done():
		case <-n.ctx.Done():
		}
	}
}

// Client returns a client of the node's admin API, Watch included. It needs no socket.
func (n *Node) Client() adminpbconnect.NodeServiceClient { return adminnet.LocalClient(n.Admin()) }

// SocketClient returns a client of the node that serves its admin API on a Unix socket.
func SocketClient(path string) adminpbconnect.NodeServiceClient {
	return adminnet.Target{Socket: path}.Node()
}
