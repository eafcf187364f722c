package remote

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/dtia-routing/dtia/internal/deploy/testbed"
	"github.com/dtia-routing/dtia/internal/document/directory"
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
			"set remote_admin or allow_faults in the inventory, then generate again and run 'dtia testbed up'", t.Dir)
	}
	return clientsOf(t, t.Nodes)
}

func clientsOf(t *testbed.Testbed, nodes []testbed.Service) (clients []*client, err error) {
	identities := map[string]*pki.Identity{}
	for _, n := range nodes {
		if n.Admin && identities[n.Region] == nil {
			if identities[n.Region], err = t.PartOf(n).Keys().Identity(pki.Operator, 0); err != nil {
				return nil, err
			}
		}
		c := &client{Service: n, transport: newTransport(t, n, identities[n.Region])}
		c.api = c.target().Node()
		clients = append(clients, c)
	}
	return clients, nil
}

func (c *client) target() adminnet.Target { return adminnet.Target{AS: c.AS, Transport: c.transport} }

// Target returns the way to one node's admin API.
func Target(t *testbed.Testbed, p directory.Presence) (adminnet.Target, error) {
	s, err := t.Node(p)
	if err != nil {
		return adminnet.Target{}, err
	}
	clients, err := clientsOf(t, []testbed.Service{s})
	if err != nil {
		return adminnet.Target{}, err
	}
	return clients[0].target(), nil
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
