package node

import (
	"maps"
	"slices"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/node/internal/docsync"
)

func (n *Node) caller() graphsync.Caller {
	return graphsync.Caller{Transport: n.transport, Identity: n.identity}
}

// startDocumentSync has the loop install each document once it is on disk.
func (n *Node) startDocumentSync() error {
	n.documents = docsync.Start(n.ctx, docsync.Config{
		Caller: n.caller(),
		Store:  n.store, Log: n.log, Problems: n.problems,
		Changed: func() {
			n.checkCertificate()
			n.post((*loop).installDocuments)
		},
		// These fail only when the node stops, and then there is nobody to ask.
		Neighbors: func() []docsync.Source {
			sources, _ := ask(n.ctx, n, (*loop).documentSources)
			return sources
		},
		SilentNeighbors: func() []docsync.SilentNeighbor {
			silent, _ := ask(n.ctx, n, (*loop).silentNeighbors)
			return silent
		},
	}, n.config.Distributors)
	n.onClose(n.documents.Wait)
	return nil
}

func (lp *loop) documentSources() []docsync.Source {
	var sources []docsync.Source
	for _, peer := range slices.Sorted(maps.Keys(lp.links)) {
		sources = append(sources, docsync.Source{Peer: peer, Address: lp.endpoint(lp.here(peer))})
	}
	return sources
}

func (lp *loop) silentNeighbors() []docsync.SilentNeighbor {
	var silent []docsync.SilentNeighbor
	for peer, l := range lp.links {
		if l.state != flood.Down || l.stopDialing != nil || lp.drain.Load().holds(peer) {
			continue
		}
		if source := (docsync.Source{Peer: peer, Address: lp.endpoint(lp.here(peer))}); source.Address != "" {
			silent = append(silent, docsync.SilentNeighbor{Source: source, Since: l.since})
		}
	}
	return silent
}
