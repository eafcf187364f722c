package testbed

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/dtia-routing/dtia/internal/document"
	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/document/prefixmap"
)

// prefixes returns the testbed's prefix map, or nil if it has none.
func (t *Testbed) prefixes() (*document.Signed[*prefixmap.Map], []byte, error) {
	data, err := os.ReadFile(t.path(prefixesFile))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil, nil
	}
	keys, errKeys := t.Keys().EverTrusted()
	if err = errors.Join(err, errKeys); err != nil {
		return nil, nil, err
	}
	signed, err := prefixmap.Verify(data, keys...)
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", t.path(prefixesFile), err)
	}
	return signed, data, nil
}

// signPrefixes returns held if that is m under the present key, and else m under the next sequence.
func (t *Testbed) signPrefixes(m *prefixmap.Map, held []byte, sequence uint64) ([]byte, error) {
	key, err := t.Keys().SigningKey()
	if err != nil {
		return nil, err
	}
	if held != nil {
		if data, err := m.Sign(t.Region, sequence, key); err != nil || bytes.Equal(data, held) {
			return data, err
		}
	}
	return m.Sign(t.Region, sequence+1, key)
}

// nextPrefixes signs m, or with nil the map that the testbed has. It returns nil if there is neither.
func (t *Testbed) nextPrefixes(m *prefixmap.Map) ([]byte, error) {
	old, held, err := t.prefixes()
	switch {
	case err != nil || old == nil && m == nil:
		return nil, err
	case old == nil:
		return t.signPrefixes(m, nil, 0)
	case m == nil:
		m = old.Content
	}
	return t.signPrefixes(m, held, old.Version.Sequence)
}

// PublishPrefixes is Publish for the prefix map, if there is one.
func (t *Testbed) PublishPrefixes(ctx context.Context) error {
	own, data, err := t.prefixes()
	if own == nil {
		return err
	}
	p, err := t.Publisher()
	if err != nil {
		return err
	}
	defer p.Close()
	latest, err := p.Fetch(ctx, graphsync.Prefixes, 0)
	if err != nil {
		return err
	}
	base := graphsync.VersionOf(latest)
	if base.Sequence >= own.Version.Sequence {
		if data, err = t.signPrefixes(own.Content, latest.Bytes, base.Sequence); err != nil {
			return err
		}
	}
	if err := p.Upload(ctx, graphsync.Prefixes, data, base); err != nil {
		return err
	}
	return t.store(prefixesFile, data)
}
