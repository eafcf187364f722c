package testbed

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/document/publisher"
	"github.com/dtia-routing/dtia/region"
)

// Graph returns the testbed's graph.
func (t *Testbed) Graph() (*region.Signed, error) {
	keys, err := t.Keys().EverTrusted()
	if err != nil {
		return nil, err
	}
	data, err := os.ReadFile(t.path(t.documentFile(graphsync.Graph)))
	if err != nil {
		return nil, err
	}
	signed, err := region.Verify(data, keys...)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", t.path(t.documentFile(graphsync.Graph)), err)
	}
	return signed, nil
}

// Place returns g with the testbed's endpoints, so that an AS without a node here is passive.
func (t *Testbed) Place(g *region.Graph) (*region.Graph, error) {
	h := g.Header()
	h.Region, h.Endpoints = t.Region, map[region.ASN]string{}
	for _, n := range t.Nodes {
		if g.Has(n.AS) {
			h.Endpoints[n.AS] = n.Endpoint()
		}
	}
	if len(h.Endpoints) == 0 {
		return nil, fmt.Errorf("no AS of the graph of region %s has a node in the testbed %s", t.Region, t.Dir)
	}
	return g.WithHeader(h)
}

// Sign signs a graph that Place returned, under a sequence.
func (t *Testbed) Sign(g *region.Graph, sequence uint64) (*region.Signed, error) {
	h := g.Header()
	h.Sequence = sequence
	g, errHeader := g.WithHeader(h)
	key, errKey := t.Keys().SigningKey()
	if err := errors.Join(errHeader, errKey); err != nil {
		return nil, err
	}
	return region.Sign(g, key)
}

// signNext signs g under the stored graph's sequence if nothing has changed, and else under the next.
func (t *Testbed) signNext(g *region.Graph) (signed *region.Signed, changed bool, err error) {
	sequence := max(1, g.Header().Sequence)
	old, err := t.Graph()
	if errors.Is(err, fs.ErrNotExist) {
		signed, err = t.Sign(g, sequence)
		return signed, false, err
	}
	if err != nil {
		return nil, false, err
	}
	if region.Diff(old.Graph(), g).Empty() {
		if signed, err = t.Sign(g, old.Version().Sequence); err != nil || signed.Signer().Equal(old.Signer()) {
			return signed, false, err
		}
	}
	signed, err = t.Sign(g, max(sequence, old.Version().Sequence+1))
	return signed, true, err
}

// store writes a signed document, and the copies that the nodes start from.
func (t *Testbed) store(kind graphsync.Kind, data []byte) error {
	name := t.documentFile(kind)
	err := writeFile(t.path(name), data, 0o644)
	for _, bundle := range t.bundles() {
		err = errors.Join(err, writeFile(t.path(bundle, documentsFolder, name), data, 0o644))
	}
	return err
}

// Publisher returns a client of the testbed's distributors.
func (t *Testbed) Publisher() (*publisher.Publisher, error) {
	return publisher.New(string(t.Keys()), t.DistributorEndpoints(), nil)
}

// Publication is the outcome of Publish.
type Publication struct {
	Region   string `json:"region"`
	Sequence uint64 `json:"sequence"`
	// Uploaded is false if the distributors had the graph already.
	Uploaded bool `json:"uploaded"`
}

// Publish makes the testbed's graph the distributors' latest, with a sequence
// of at least atLeast. If they hold something else under its number or a
// higher one, it is numbered anew, and stored so. The caller holds the Lock.
func (t *Testbed) Publish(ctx context.Context, atLeast uint64) (*Publication, error) {
	signed, err := t.Graph()
	if err != nil {
		return nil, err
	}
	p, err := t.Publisher()
	if err != nil {
		return nil, err
	}
	defer p.Close()
	latest, err := p.Fetch(ctx, graphsync.Graph, 0)
	if err != nil {
		return nil, err
	}
	base, sequence := graphsync.VersionOf(latest), max(atLeast, signed.Version().Sequence)
	held := base.Sequence >= sequence && region.Diff(latest.Graph.Graph(), signed.Graph()).Empty() &&
		latest.Graph.Signer().Equal(signed.Signer())
	if held {
		signed = latest.Graph
	} else if signed, err = t.Sign(signed.Graph(), max(sequence, base.Sequence+1)); err == nil {
		err = p.Upload(ctx, graphsync.Graph, signed.Bytes(), base)
	}
	if err != nil {
		return nil, err
	}
	return &Publication{t.Region, signed.Version().Sequence, !held}, t.store(graphsync.Graph, signed.Bytes())
}
