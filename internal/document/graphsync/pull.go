package graphsync

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/dtia-routing/dtia/internal/document/envelope"
	"github.com/dtia-routing/dtia/internal/text/textfmt"
	"github.com/dtia-routing/dtia/proto/distpb"
	"github.com/dtia-routing/dtia/region"
)

// ErrRefused marks a document that came whole and was not accepted.
var ErrRefused = errors.New("refused")

// Pull puts a server's latest document of a kind in a store, if it is newer or in conflict with the store's.
func (c Caller) Pull(ctx context.Context, server Server, store *Store, kind Kind) error {
	d, claimed, err := c.download(ctx, server, store, kind, region.Version{})
	_, known := store.History(kind).find(claimed)
	if err == nil && d == nil && !known && claimed.Sequence != 0 &&
		claimed.Sequence == VersionOf(store.Latest(kind)).Sequence {
		d, _, err = c.download(ctx, server, store, kind, claimed)
	}
	if d == nil {
		return err
	}
	return store.putFrom(server, d)
}

// PullHistory makes a store hold what it lacks of a replica's history, as far as it keeps versions, and every side of
// an open conflict. It returns the versions that it stored. It passes over a past version whose key is not trusted.
func (c Caller) PullHistory(
	ctx context.Context, server Server, store *Store, kind Kind, theirs History,
) (stored []region.Version, err error) {
	store.mergeSettled(kind, theirs)
	ours := store.History(kind)
	lowest := slices.Concat(ours, theirs).lowestKept(store.keep)
	for i, e := range theirs {
		_, held := ours.find(e.Version)
		conflicts := e.Conflict == distpb.Conflict_CONFLICT_OPEN ||
			slices.ContainsFunc(ours, func(o Entry) bool { return o.Version.Sequence == e.Version.Sequence })
		if held || e.Version.Sequence < lowest && !conflicts {
			continue
		}
		d, _, errVersion := c.download(ctx, server, store, kind, e.Version)
		// A released distributor sends the greatest version of a number, whichever is asked for.
		if d != nil && d.Version == e.Version {
			if errVersion = store.merge(d, e.Conflict == distpb.Conflict_CONFLICT_SETTLED); errVersion == nil {
				stored = append(stored, d.Version)
			}
		}
		switch {
		case i > 0 && errors.Is(errVersion, envelope.ErrUntrusted):
			store.log.Warn("a past version is not copied", "error", errVersion)
		case errors.Is(errVersion, ErrRefused), errors.As(errVersion, new(*Refusal)):
			err = errors.Join(err, errVersion)
		case errVersion != nil:
			return stored, errors.Join(err, errVersion)
		}
	}
	store.writing.Lock()
	defer store.writing.Unlock()
	store.prune(kind)
	return stored, err
}

// download fetches and verifies a version, or with the zero Version the latest if that is newer than the store's.
// It also returns the version that the server named.
func (c Caller) download(
	ctx context.Context, server Server, store *Store, kind Kind, v region.Version,
) (*Document, region.Version, error) {
	base := store.Latest(kind)
	fetch := &distpb.Fetch{Held: ToProto(kind, VersionOf(base)), Sequence: v.Sequence, Hash: v.Hash[:]}
	for ; ; fetch.NoDelta = true {
		res, body, err := c.Call(ctx, server, &distpb.Request{Body: &distpb.Request_Fetch{Fetch: fetch}}, nil)
		_, claimed := FromProto(res.GetVersion())
		if err != nil || res.GetBody() == distpb.Body_BODY_NONE {
			return nil, claimed, err
		}
		d, err := c.verify(server, kind, base, res, body)
		if err == nil || fetch.GetNoDelta() || res.GetBody() != distpb.Body_BODY_DELTA {
			return d, claimed, err
		}
	}
}

// take verifies what a server pushed, and puts it in a store.
func (c Caller) take(server Server, store *Store, res *distpb.Response, body []byte) error {
	kind, claimed := FromProto(res.GetVersion())
	base := store.Latest(kind)
	if claimed.Sequence < VersionOf(base).Sequence || claimed == VersionOf(base) {
		return nil // Another source was quicker.
	}
	d, err := c.verify(server, kind, base, res, body)
	if err != nil {
		return err
	}
	return store.putFrom(server, d)
}

// verify decodes the body of a response, which may be a delta from base, and checks that it is the version named.
func (c Caller) verify(server Server, kind Kind, base *Document, res *distpb.Response, body []byte) (*Document, error) {
	var d *Document
	var err error
	if res.GetBody() != distpb.Body_BODY_DELTA || base == nil || kind != Graph {
		d, err = Verify(kind, body, c.Identity.Region, c.Identity.SigningKeys())
	} else {
		var signed *region.Signed
		if signed, err = base.Graph.ApplyDelta(body, c.Identity.SigningKeys()...); err == nil {
			d = FromGraph(signed)
		}
		d, err = checked(d, err, c.Identity.Region)
	}
	_, claimed := FromProto(res.GetVersion())
	if err == nil && d.Version != claimed {
		err = fmt.Errorf("it is version %v", d.Version)
		if d.Version.Compare(VersionOf(base)) < 0 {
			err = fmt.Errorf("%w: %w", ErrOlder, err)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("%w the %.40s that %v offers as version %d: %w",
			ErrRefused, textfmt.FromPeer(string(kind)), server, claimed.Sequence, err)
	}
	return d, nil
}

// putFrom is Put for a download, which another source may have overtaken.
func (s *Store) putFrom(server Server, d *Document) error {
	switch err := s.Put(d, nil); {
	case err == nil:
		s.log.Debug("stored a document", "kind", d.Kind, "sequence", d.Version.Sequence, "from", server)
	case !errors.Is(err, ErrOlder):
		return fmt.Errorf("version %d of the %s: %w", d.Version.Sequence, d.Kind, err)
	}
	return nil
}
