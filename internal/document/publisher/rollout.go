package publisher

import (
	"context"
	"fmt"
	"io"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/route/routeview"
	"github.com/dtia-routing/dtia/internal/text/textfmt"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/proto/distpb"
	"github.com/dtia-routing/dtia/region"
)

// Rollout is which nodes hold which version.
type Rollout struct {
	Region   string `json:"region"`
	Sequence uint64 `json:"sequence"`
	// Complete says that every active AS of the latest graph holds it, and that no conflict is open.
	Complete  bool       `json:"complete"`
	Nodes     []NodeInfo `json:"nodes"`
	Conflicts []Conflict `json:"conflicts,omitempty"`
	Warnings  []string   `json:"warnings,omitempty"`
}

// NodeInfo is one active AS. One that is subscribed nowhere has no distributor, and what it holds is not known.
type NodeInfo struct {
	AS          region.ASN `json:"as"`
	Current     bool       `json:"current"`
	Sequence    uint64     `json:"sequence"`
	Distributor string     `json:"distributor"`
	Refusal     string     `json:"refusal,omitempty"`
}

// Rollout asks every distributor, and the replicas that they name, about its
// nodes. It asks again until the rollout is complete, a conflict shows or the wait is over.
func (p *Publisher) Rollout(ctx context.Context, wait time.Duration) (*Rollout, error) {
	deadline := time.Now().Add(wait)
	latest, err := p.Fetch(ctx, graphsync.Graph, 0)
	if err != nil {
		return nil, err
	}
	for {
		answers, warnings := p.askAll(ctx)
		// A replica that answered first may be behind another.
		for address, res := range answers {
			if _, v := graphsync.FromProto(res.GetVersion()); v.Compare(graphsync.VersionOf(latest)) > 0 {
				p.prefer(address)
				if latest, err = p.fetch(ctx, graphsync.Graph, 0, nil); err != nil {
					return nil, err
				}
			}
		}
		if latest == nil {
			return nil, ErrNoGraph
		}
		conflicts, unverified := p.conflicts(ctx, answers)
		r := newRollout(latest, answers, append(warnings, unverified...))
		r.Conflicts, r.Complete = conflicts, r.Complete && len(conflicts) == 0
		if r.Complete || len(conflicts) > 0 || !time.Now().Before(deadline) {
			return r, nil
		}
		if err := quicnet.Sleep(ctx, 200*time.Millisecond); err != nil {
			return nil, err
		}
	}
}

func (p *Publisher) askAll(ctx context.Context) (answers map[string]*distpb.Response, warnings []string) {
	const maxReplicas = 100
	answers = map[string]*distpb.Response{}
	var mu sync.Mutex
	var asking sync.WaitGroup
	asked := map[string]bool{}
	var ask func(addresses []string)
	ask = func(addresses []string) {
		for _, address := range addresses {
			if asked[address] || len(asked) >= maxReplicas {
				continue
			}
			asked[address] = true
			asking.Go(func() {
				res, _, err := p.caller.Call(ctx, graphsync.Server{Address: address}, &distpb.Request{
					Body: &distpb.Request_Rollout{Rollout: &distpb.Rollout{}},
				}, nil)
				mu.Lock()
				defer mu.Unlock()
				if err != nil {
					warnings = append(warnings, textfmt.FromPeer(err.Error()))
					return
				}
				answers[address] = res
				faults := res.GetFaults()
				// A released distributor reports a conflict only in words.
				if res.GetReason() != "" && len(res.GetConflicts()) == 0 {
					faults = append(faults, res.GetReason())
				}
				for _, fault := range faults {
					warnings = append(warnings, textfmt.FromPeer("distributor "+address+" says: "+fault))
				}
				ask(res.GetReplicas())
			})
		}
	}
	mu.Lock()
	ask(p.distributors)
	mu.Unlock()
	asking.Wait()
	slices.Sort(warnings)
	return answers, slices.Compact(warnings)
}

func newRollout(latest *graphsync.Document, answers map[string]*distpb.Response, warnings []string) *Rollout {
	known := map[region.ASN]NodeInfo{}
	for address, res := range answers {
		for _, s := range res.GetSubscribers() {
			_, held := graphsync.FromProto(s.GetGraph())
			// A node that has just failed over is listed at two for a moment.
			if a := region.ASN(s.GetAsn()); !known[a].Current && held.Sequence >= known[a].Sequence {
				known[a] = NodeInfo{
					a, held == latest.Version, held.Sequence, address, textfmt.FromPeer(s.GetRefusal()),
				}
			}
		}
	}
	r := &Rollout{
		Region: latest.Region, Sequence: latest.Version.Sequence, Complete: true,
		Nodes: []NodeInfo{}, Warnings: warnings,
	}
	for _, a := range slices.Sorted(maps.Keys(latest.Graph.Graph().Header().Endpoints)) {
		info := known[a]
		info.AS, r.Complete = a, r.Complete && info.Current
		r.Nodes = append(r.Nodes, info)
	}
	if len(r.Nodes) == 0 {
		r.Warnings = append(r.Warnings, "no AS has an endpoint, so there is no node to wait for")
	}
	return r
}

// Print writes the rollout for people.
func (r *Rollout) Print(w io.Writer) {
	groups, current := map[string][]region.ASN{}, 0
	for _, n := range r.Nodes {
		label := fmt.Sprintf("version %d", n.Sequence)
		switch {
		case n.Current:
			current++
		case n.Distributor == "":
			label = "not subscribed to any distributor that answered"
		case n.Refusal != "":
			label += "; " + n.Refusal
		case n.Sequence > r.Sequence:
			label += ", which the distributors have lost; copy it from a node's state folder into a distributor's"
		case n.Sequence == r.Sequence:
			label = "another graph with the same number"
		}
		groups[label] = append(groups[label], n.AS)
	}
	fmt.Fprintf(w, "%d of %d nodes hold version %d of region %s.\n", current, len(r.Nodes), r.Sequence, r.Region)
	for _, label := range slices.Backward(slices.Sorted(maps.Keys(groups))) {
		fmt.Fprintf(w, "  %s: %s\n", label, routeview.Some(groups[label]))
	}
	for _, c := range r.Conflicts {
		fmt.Fprintf(w, "There is a conflict: version %d of the %s was published %d times, with the hashes",
			c.Sequence, c.Kind, len(c.Hashes))
		for _, hash := range c.Hashes {
			fmt.Fprintf(w, " %.12s", hash)
		}
		fmt.Fprintln(w, ".")
	}
	if len(r.Conflicts) > 0 {
		fmt.Fprintln(w, "The latest version may lack what one side added. 'dtia graph fetch --hash HASH' gets either "+
			"side of a graph.\nPublish the right content again to settle it.")
	}
}
