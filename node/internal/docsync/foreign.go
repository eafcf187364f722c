package docsync

import (
	"context"
	"errors"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/proto/distpb"
	"github.com/dtia-routing/dtia/region"
)

// Foreign returns the graph of another region that FetchForeign brought last, or nil.
func (s *Syncer) Foreign(name string) *region.Signed {
	held, _ := s.foreign.Load(name)
	signed, _ := held.(*region.Signed)
	return signed
}

// FetchForeign brings the node's copy of another region's graph up to date, from the node's distributor.
func (s *Syncer) FetchForeign(ctx context.Context, d *directory.Directory, name string) error {
	address, entry := s.Distributor(), d.Region(name)
	if address == "" || entry == nil {
		return errors.New("no distributor is reached")
	}
	var held region.Version
	if signed := s.Foreign(name); signed != nil {
		held = signed.Version()
	}
	fetch := &distpb.Fetch{Region: name, Held: graphsync.ToProto(graphsync.Graph, held), NoDelta: true}
	req := &distpb.Request{Body: &distpb.Request_Fetch{Fetch: fetch}}
	_, data, err := s.config.Caller.Call(ctx, graphsync.Server{Address: address}, req, nil)
	if err != nil || data == nil {
		return err
	}
	fetched, err := graphsync.Verify(graphsync.Graph, data, name, entry.SigningKeys)
	if err == nil && fetched.Version.Compare(held) > 0 {
		s.foreign.Store(name, fetched.Graph)
	}
	return err
}
