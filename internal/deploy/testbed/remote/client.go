package remote

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/dtia-routing/dtia/internal/deploy/testbed"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/internal/transport/adminnet"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/proto/adminpb/adminpbconnect"
)

const (
	// A dial into a container that has just been killed gets no refusal.
	dialLimit = 3 * time.Second
	callLimit = 20 * time.Second
	// parallel is how many nodes are asked at once.
	parallel = 32
)

// client is the operator's connection to one node.
type client struct {
	testbed.Service
	api       adminpbconnect.NodeServiceClient
	transport *http.Transport
	lease     *lease // nil while the node has been given no faults
}

// newClients returns a client for each node, in order. None has connected yet.
func newClients(t *testbed.Testbed) ([]*client, error) {
	if !t.Nodes[0].Admin {
		return nil, fmt.Errorf("the nodes of %s serve their admin API on their own hosts only; "+
			"set remote_admin or allow_faults in the inventory, then generate and install again", t.Dir)
	}
	identity, err := t.Keys().Identity(pki.Operator, 0)
	if err != nil {
		return nil, err
	}
	var clients []*client
	for _, n := range t.Nodes {
		transport := &http.Transport{
			TLSClientConfig: identity.TLS(pki.Policy{
				ALPN: "h2", Accept: pki.Only(pki.Peer{Region: t.Region, Role: pki.Node, AS: n.AS}),
			}),
			DialContext:         (&net.Dialer{Timeout: dialLimit}).DialContext,
			TLSHandshakeTimeout: callLimit,
			Protocols:           new(http.Protocols),
		}
		transport.Protocols.SetHTTP2(true)
		api := adminpbconnect.NewNodeServiceClient(&http.Client{Transport: transport}, "https://"+n.Endpoint())
		clients = append(clients, &client{Service: n, api: api, transport: transport})
	}
	return clients, nil
}

// call makes one bounded call, and names the node in its error.
func call[Req, Res any](
	ctx context.Context, c *client, method func(context.Context, *Req) (*Res, error), req *Req,
) (*Res, error) {
	ctx, cancel := context.WithTimeout(ctx, callLimit)
	defer cancel()
	res, err := method(ctx, req)
	return res, c.blame(err)
}

func (c *client) blame(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%v at %s: %w", c.Service, c.Endpoint(), adminnet.Plain(err))
}

func (c *client) status(ctx context.Context) (*adminpb.StatusResponse, error) {
	return call(ctx, c, c.api.Status, &adminpb.StatusRequest{})
}

func (c *client) neighbors(ctx context.Context) (*adminpb.NeighborsResponse, error) {
	return call(ctx, c, c.api.Neighbors, &adminpb.NeighborsRequest{})
}

// disconnect forgets the connection, as to a node that has died.
func (c *client) disconnect() {
	c.stopRenewing()
	c.transport.CloseIdleConnections()
}

// each calls do for every client, several at a time, and joins the first few errors.
func each(clients []*client, do func(i int, c *client) error) error {
	const shown = 5
	errs := make([]error, len(clients))
	var group errgroup.Group
	group.SetLimit(parallel)
	for i, c := range clients {
		group.Go(func() error { errs[i] = do(i, c); return nil })
	}
	_ = group.Wait() // No function returns an error.
	var failed []error
	for _, err := range errs {
		if err != nil {
			failed = append(failed, err)
		}
	}
	if len(failed) > shown {
		failed = append(failed[:shown], fmt.Errorf("and %d more nodes", len(failed)-shown))
	}
	return errors.Join(failed...)
}
