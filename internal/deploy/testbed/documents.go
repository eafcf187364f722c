package testbed

import (
	"bytes"
	"cmp"
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/internal/document/publisher"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/region"
)

// documentKinds lists what a testbed signs, and its nodes start from.
var documentKinds = []graphsync.Kind{graphsync.Graph, graphsync.Prefixes, graphsync.Directory}

func (t *Testbed) documentFile(kind graphsync.Kind) string {
	return strings.TrimPrefix(t.part+"."+string(kind)+".signed", ".")
}

// document returns the testbed's document of a kind, or nil if it has none.
func (t *Testbed) document(kind graphsync.Kind) (*graphsync.Document, error) {
	path := t.path(t.documentFile(kind))
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	keys, errKeys := t.Keys().EverTrusted()
	if err = errors.Join(err, errKeys); err != nil {
		return nil, err
	}
	d, err := graphsync.Verify(kind, data, t.Region, keys)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return d, nil
}

// content is what a testbed's documents say. The prefix map and the directory may be nil.
type content struct {
	graphs    map[string]*region.Graph
	prefixes  *prefixmap.Map
	directory *directory.Directory
}

// content returns what the stored documents say.
func (t *Testbed) content() (content, error) {
	c := content{graphs: map[string]*region.Graph{}}
	for _, part := range t.Parts() {
		signed, errGraph := part.Graph()
		prefixes, errPrefixes := part.document(graphsync.Prefixes)
		regions, errDirectory := part.document(graphsync.Directory)
		if err := errors.Join(errGraph, errPrefixes, errDirectory); err != nil {
			return c, err
		}
		c.graphs[part.Region] = signed.Graph()
		if prefixes != nil {
			c.prefixes = prefixes.Prefixes
		}
		if regions != nil {
			c.directory = regions.Directory
		}
	}
	return c, nil
}

// Homes returns the region of each AS, in a testbed that has several.
func (t *Testbed) Homes() (map[region.ASN]string, error) {
	d, err := t.Parts()[0].document(graphsync.Directory)
	if d == nil {
		return nil, cmp.Or(err, fmt.Errorf("%s has lost its directory of regions; generate it again", t.Dir))
	}
	homes := map[region.ASN]string{}
	for _, r := range d.Directory.Regions {
		for _, a := range r.Members {
			homes[a] = r.Name
		}
	}
	return homes, nil
}

// signAll signs each region's documents with its present key, and notes the graph's version in the summary.
// A document keeps its number unless it has changed. Nothing is written until store is called.
func (t *Testbed) signAll(c content, summary *Summary) (store func() error, err error) {
	others := map[graphsync.Kind]publisher.Signer{}
	if c.prefixes != nil {
		others[graphsync.Prefixes] = c.prefixes
	}
	if c.directory != nil {
		keys := func(name string) pki.Dir { return t.PartOf(Service{Region: name}).Keys() }
		if others[graphsync.Directory], err = c.directory.Addressed(keys, t.endpointOf); err != nil {
			return nil, err
		}
	}
	signed := map[*Testbed]map[graphsync.Kind][]byte{}
	for _, part := range t.Parts() {
		graph, changed, err := part.signNext(c.graphs[part.Region])
		if err != nil {
			return nil, err
		}
		summary.Sequence = max(summary.Sequence, graph.Version().Sequence)
		summary.GraphChanged = summary.GraphChanged || changed
		signed[part] = map[graphsync.Kind][]byte{graphsync.Graph: graph.Bytes()}
		for kind, content := range others {
			held, err := part.document(kind)
			if err == nil {
				signed[part][kind], err = part.signAfter(held, content)
			}
			if err != nil {
				return nil, err
			}
		}
	}
	return func() (err error) {
		for part, documents := range signed {
			for kind, data := range documents {
				err = errors.Join(err, part.store(kind, data))
			}
		}
		return err
	}, nil
}

// endpointOf returns "" for an AS with no node.
func (t *Testbed) endpointOf(p directory.Presence) string {
	s, err := t.Node(p)
	if err != nil {
		return ""
	}
	return s.Endpoint()
}

// signAfter returns held if that is the content under the present key, and else the content under the next sequence.
func (t *Testbed) signAfter(held *graphsync.Document, content publisher.Signer) ([]byte, error) {
	key, err := t.Keys().SigningKey()
	if err != nil {
		return nil, err
	}
	sequence := graphsync.VersionOf(held).Sequence
	if held != nil {
		if data, err := content.Sign(t.Region, sequence, key); err != nil || bytes.Equal(data, held.Bytes) {
			return data, err
		}
	}
	return content.Sign(t.Region, sequence+1, key)
}

// PublishAll is Publish for every document of every region. It returns the outcome for each graph.
func (t *Testbed) PublishAll(ctx context.Context) (graphs []*Publication, err error) {
	for _, part := range t.Parts() {
		// The graph goes last, since that is what 'up' waits for.
		if err := part.publishOthers(ctx); err != nil {
			return nil, err
		}
		graph, err := part.Publish(ctx, 0)
		if err != nil {
			return nil, err
		}
		graphs = append(graphs, graph)
	}
	return graphs, nil
}

func (t *Testbed) publishOthers(ctx context.Context) error {
	p, err := t.Publisher()
	if err != nil {
		return err
	}
	defer p.Close()
	return errors.Join(t.publishDocument(ctx, p, graphsync.Prefixes), t.publishDocument(ctx, p, graphsync.Directory),
		t.publishRevocations(ctx, p))
}

// publishRevocations publishes the keys folder's list again if the distributors lack it, or a retired key signed it.
func (t *Testbed) publishRevocations(ctx context.Context, p *publisher.Publisher) error {
	data, err := os.ReadFile(t.Keys().Path(pki.RevocationsFile))
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	key, errKey := t.Keys().SigningKey()
	latest, errLatest := p.Fetch(ctx, graphsync.Revocations, 0)
	if err := errors.Join(err, errKey, errLatest); err != nil {
		return err
	}
	present := []ed25519.PublicKey{key.Public().(ed25519.PublicKey)}
	_, err = graphsync.Verify(graphsync.Revocations, data, t.Region, present)
	if err != nil || latest == nil || !bytes.Equal(latest.Bytes, data) {
		_, err = p.Revoke(ctx, nil, nil, false)
	}
	return err
}

func (t *Testbed) publishDocument(ctx context.Context, p *publisher.Publisher, kind graphsync.Kind) error {
	own, err := t.document(kind)
	if own == nil {
		return err
	}
	latest, err := p.Fetch(ctx, kind, 0)
	if err != nil {
		return err
	}
	var content publisher.Signer = own.Prefixes
	if kind == graphsync.Directory {
		content = own.Directory
	}
	base, data := graphsync.VersionOf(latest), own.Bytes
	if base.Sequence >= own.Version.Sequence {
		if data, err = t.signAfter(latest, content); err != nil {
			return err
		}
	}
	if err := p.Upload(ctx, kind, data, base); err != nil {
		return err
	}
	return t.store(kind, data)
}
