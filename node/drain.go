package node

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"connectrpc.com/connect"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/proto/sessionpb"
	"github.com/dtia-routing/dtia/region"
)

const (
	drainFile     = "drain.json"
	drainFormat   = 1
	drainedReason = "drained for maintenance"
)

// drainState is what an operator has taken out of service. It is stored, so
// that a restart in the middle of maintenance does not undo it.
type drainState struct {
	Format    int          `json:"format"`
	Node      bool         `json:"node"`
	Neighbors []region.ASN `json:"neighbors"`
}

func (d drainState) holds(peer region.ASN) bool { return d.Node || slices.Contains(d.Neighbors, peer) }

// with returns the state with one link changed, or the whole node if peer is 0.
func (d drainState) with(peer region.ASN, drained bool) drainState {
	if peer == 0 {
		d.Node = drained
		return d
	}
	d.Neighbors = slices.DeleteFunc(slices.Clone(d.Neighbors), func(a region.ASN) bool { return a == peer })
	if drained {
		d.Neighbors = append(d.Neighbors, peer)
	}
	return d
}

func loadDrain(dir string) (drainState, error) {
	path := filepath.Join(dir, drainFile)
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return drainState{Format: drainFormat}, nil
	}
	var d drainState
	if err == nil {
		err = json.Unmarshal(data, &d)
	}
	if err == nil && d.Format != drainFormat {
		err = fmt.Errorf("format %d is not known to this release", d.Format)
	}
	if err != nil {
		return d, fmt.Errorf("%s: %w; delete the file to start with nothing drained", path, err)
	}
	return d, nil
}

func (d drainState) save(dir string) error {
	data, err := json.Marshal(d)
	if err != nil {
		return err
	}
	return graphsync.WriteFile(filepath.Join(dir, drainFile), append(data, '\n'))
}

func (a admin) Drain(ctx context.Context, req *adminpb.DrainRequest) (*adminpb.DrainResponse, error) {
	n, peer := a.n, region.ASN(req.GetNeighbor())
	if peer == n.config.ASN {
		return nil, connect.NewError(connect.CodeInvalidArgument,
			fmt.Errorf("a link between two nodes of %v cannot be drained alone; drain one of the nodes", peer))
	}
	n.configMu.Lock()
	defer n.configMu.Unlock()
	if n.ctx.Err() != nil {
		return nil, unavailable(errStopped)
	}
	// A link that has left the graph can still be undrained.
	if peer != 0 && !req.GetForce() && !slices.Contains(n.drain.Load().Neighbors, peer) {
		if err := a.checkNeighbor(ctx, n.nodeOf(peer)); err != nil && !n.speaksBGP(peer) {
			return nil, err
		}
	}
	next := n.drain.Load().with(peer, req.GetDrained())
	warning := n.persist(drainFile, "what is drained could not be stored, so a restart would undo the last change",
		func() error { return next.save(n.config.StateDir) })
	if peer == 0 && next.Node {
		n.leaveTunnel()
	}
	n.drain.Store(&next)
	applied := make(chan struct{})
	n.post(func(lp *loop) {
		defer close(applied)
		lp.closeDrained()
	})
	select {
	case <-applied:
		return &adminpb.DrainResponse{Warning: warning}, nil
	case <-n.ctx.Done():
		return nil, unavailable(errStopped)
	}
}

// closeDrained ends the sessions of the links that are drained.
func (lp *loop) closeDrained() {
	drain := lp.drain.Load()
	for _, l := range lp.links {
		if drain.holds(l.peer) {
			lp.dropSession(l, sessionpb.CloseCode_CLOSE_CODE_DRAINED, drainedReason)
		}
	}
	for _, b := range lp.borders {
		if drain.holds(b.peer.AS) {
			lp.dropBorder(b, sessionpb.CloseCode_CLOSE_CODE_DRAINED, drainedReason)
		}
	}
}

// isDrained reports whether a link is the node's own, and either end has drained it.
func (lp *loop) isDrained(link region.Link) bool {
	if !link.Has(lp.config.ASN) {
		return false
	}
	peer := link.A + link.B - lp.config.ASN
	l := lp.links[peer]
	if l == nil && lp.bgp.links[peer] != nil {
		return lp.drain.Load().holds(peer)
	}
	return l != nil && l.state != flood.Up && (l.drainedByPeer || lp.drain.Load().holds(l.peer))
}
