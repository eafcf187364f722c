package node

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/quic-go/quic-go"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/node/internal/session"
	"github.com/dtia-routing/dtia/proto/distpb"
	"github.com/dtia-routing/dtia/proto/sessionpb"
	"github.com/dtia-routing/dtia/region"
)

// following is the node's subscription to its distributors.
type following struct {
	mu           sync.Mutex
	subscription *graphsync.Subscription
	stop         context.CancelFunc
}

func (n *Node) caller() graphsync.Caller {
	return graphsync.Caller{Transport: n.transport, Identity: n.identity}
}

// follow subscribes to the distributors, in place of any earlier subscription.
func (n *Node) follow(distributors []string) {
	f := &n.following
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.stop != nil {
		f.stop()
	}
	ctx, stop := context.WithCancel(n.ctx)
	s := &graphsync.Subscription{Caller: n.caller(), Store: n.shelf, Refused: n.noteRefused}
	f.subscription, f.stop = s, stop
	n.workers.Go(func() { s.Run(ctx, distributors) })
}

// distributor returns the one in use, or else why there is none.
func (n *Node) distributor() (address, trouble string) {
	f := &n.following
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.subscription == nil {
		return "", ""
	}
	return f.subscription.Status()
}

// refusedDocument is the last refusal. It stands until a document is accepted.
type refusedDocument struct{ reason string }

func (n *Node) noteRefused(err error) {
	if last := n.refused.Swap(&refusedDocument{err.Error()}); last == nil || last.reason != err.Error() {
		n.log.Error(err.Error())
	}
}

// watchShelf has the loop install each document once it is on disk.
func (n *Node) watchShelf(changed <-chan struct{}) {
	for {
		select {
		case <-n.ctx.Done():
			return
		case <-changed:
			changed = n.shelf.Changed()
			n.refused.Store(nil)
			n.post(n.installDocuments)
		}
	}
}

// serveDocuments answers a fetch by any holder of a region certificate.
func (n *Node) serveDocuments(peer pki.Peer, conn *quic.Conn) {
	graphsync.Serve(n.ctx, conn, func(s *graphsync.Stream, req *distpb.Request) error {
		fetch := req.GetFetch()
		if fetch == nil || fetch.GetRegion() != "" {
			s.Discard()
			return graphsync.Refuse(distpb.Refusal_REFUSAL_FORBIDDEN,
				"this is the node of %v, which only hands out its own region's documents", n.config.ASN)
		}
		if kind, held := graphsync.FromProto(fetch.GetHeld()); peer.Role == pki.Node && kind == graphsync.Graph {
			// Whoever asks may be the only one that knows where this node is.
			n.requestGraph(graphSource{peer.AS, conn.RemoteAddr().String(), &held})
		}
		return s.AnswerFetch(n.shelf, fetch)
	})
}

// graphSource is a node that may hold a newer graph.
type graphSource struct {
	peer    region.ASN
	addr    string
	claimed *region.Version // what it announced, if anything
}

// requestGraph asks for a fetch. It may be dropped, since the cause will come again.
func (n *Node) requestGraph(source graphSource) {
	select {
	case n.graphRequests <- source:
	default:
	}
}

// checkGraphAfter fetches from a node that disagrees about being a neighbour:
// one of the two has an old graph.
func (n *Node) checkGraphAfter(end session.End, peer directory.Presence, conn *quic.Conn) {
	if end.Code == sessionpb.CloseCode_CLOSE_CODE_NOT_NEIGHBOR && !n.abroad(peer) {
		n.requestGraph(graphSource{peer: peer.AS, addr: conn.RemoteAddr().String()})
	}
}

const (
	// fetchPause is the least time between two fetches from one node that brought
	// nothing. A distributor also gets that long to deliver a version first.
	fetchPause = time.Second
	// pollInterval paces the questions of a node without a distributor.
	pollInterval = 3 * time.Second
	// fetchTimeout keeps a neighbour that stalls from holding up a fetch from the next.
	fetchTimeout = time.Minute
)

// syncGraphs fetches from other nodes, one at a time. Without a distributor it
// also asks its neighbours in turn: it may have been moved while it was off and
// so have no session, and hellos tell of no document but the graph.
func (n *Node) syncGraphs() {
	fruitless := map[region.ASN]time.Time{}
	held := func() region.Version { return graphsync.VersionOf(n.shelf.Latest(graphsync.Graph)) }
	subscribed := func() bool { address, _ := n.distributor(); return address != "" }
	poll := time.NewTimer(pollInterval)
	defer poll.Stop()
	for turn, idle := 0, 1; ; {
		var source graphSource
		select {
		case <-n.ctx.Done():
			return
		case source = <-n.graphRequests:
		case <-poll.C:
			// Each question is a handshake, so they thin out while the outage lasts.
			idle = min(idle+1, 10)
			if subscribed() {
				idle = 1
			} else {
				turn++
				source, _ = ask(n.ctx, n, func() graphSource { return n.neighborInTurn(turn) })
			}
			poll.Reset(time.Duration(idle) * pollInterval)
		}
		before := held()
		if source.peer == 0 || source.claimed != nil && source.claimed.Compare(before) <= 0 ||
			time.Since(fruitless[source.peer]) < fetchPause {
			continue
		}
		kinds := graphsync.Kinds
		if subscribed() {
			kinds = []graphsync.Kind{graphsync.Graph}
			if quicnet.Sleep(n.ctx, fetchPause) != nil || held() != before {
				continue
			}
		}
		n.fetch(source, kinds)
		if held() == before {
			fruitless[source.peer] = time.Now()
		}
	}
}

func (n *Node) fetch(source graphSource, kinds []graphsync.Kind) {
	ctx, cancel := context.WithTimeout(n.ctx, fetchTimeout)
	defer cancel()
	for _, kind := range kinds {
		switch err := n.caller().Pull(ctx, graphsync.Server{Address: source.addr, AS: source.peer}, n.shelf, kind); {
		case errors.Is(err, graphsync.ErrRefused):
			n.noteRefused(err)
		case err != nil:
			n.log.Debug("a fetch failed", "error", err)
			return
		}
	}
}

func (n *Node) neighborInTurn(turn int) graphSource {
	peers := slices.Sorted(maps.Keys(n.links))
	if len(peers) == 0 {
		return graphSource{}
	}
	peer := peers[turn%len(peers)]
	return graphSource{peer: peer, addr: n.endpoint(n.here(peer))}
}
