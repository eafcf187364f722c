package graphdist

import (
	"context"

	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/document/publisher"
	"github.com/dtia-routing/dtia/region"
)

// ErrStale says that another version was published after the one that a publication builds on.
var ErrStale = publisher.ErrStale

// Client publishes and fetches one region's graphs.
type Client struct{ p *publisher.Publisher }

// NewClient returns a client with the operator's keys folder. It asks the
// distributors in turn until one answers.
func NewClient(keys string, distributors ...string) (*Client, error) {
	p, err := publisher.New(keys, distributors, nil)
	if err != nil {
		return nil, err
	}
	return &Client{p}, nil
}

// Latest returns the latest graph, or nil if none has been published.
func (c *Client) Latest(ctx context.Context) (*region.Signed, error) {
	doc, err := c.p.Fetch(ctx, graphsync.Graph, 0)
	if doc == nil {
		return nil, err
	}
	return doc.Graph, err
}

// Publish numbers a graph one above base, signs it and uploads it. base is the
// latest version, or the zero Version for the first. Publish returns once a
// distributor has the graph on disk.
func (c *Client) Publish(ctx context.Context, g *region.Graph, base region.Version) (*region.Signed, error) {
	signed, err := c.p.SignGraph(g, base.Sequence+1)
	if err == nil {
		err = c.p.Upload(ctx, graphsync.Graph, signed.Bytes(), base)
	}
	if err != nil {
		return nil, err
	}
	return signed, nil
}

// Close releases the client's socket.
func (c *Client) Close() error { return c.p.Close() }
