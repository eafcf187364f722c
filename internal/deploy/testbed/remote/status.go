package remote

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/dtia-routing/dtia/internal/deploy/testbed"
	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/text/textfmt"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// Status is what the nodes of a testbed say of themselves.
type Status struct {
	// Sound says that every node answers, holds the testbed's graph and has all its links up.
	Sound bool         `json:"sound"`
	Nodes []NodeStatus `json:"nodes"`
}

// NodeStatus is one node's part.
type NodeStatus struct {
	AS region.ASN `json:"asn"`
	// Region is set for a node away from home.
	Region    string `json:"region,omitempty"`
	Host      string `json:"host,omitempty"`
	Endpoint  string `json:"endpoint"`
	Answers   bool   `json:"answers"`
	Sequence  uint64 `json:"sequence"`
	Links     uint32 `json:"links"`
	LinksUp   uint32 `json:"links_up"`
	Reachable uint32 `json:"reachable"`
	// Version is that of the node's program. The first release does not tell.
	Version string `json:"version,omitempty"`
	// Problem is why the node is not sound.
	Problem  string   `json:"problem,omitempty"`
	Warnings []string `json:"warnings,omitempty"`
}

// Ask asks every node, again and again for as long as wait if the testbed is not sound.
func Ask(ctx context.Context, bed *testbed.Testbed, wait time.Duration) (*Status, error) {
	clients, errClients := newClients(bed)
	versions, errGraph := graphVersions(bed)
	if err := errors.Join(errClients, errGraph); err != nil {
		return nil, err
	}
	s := &Status{Nodes: make([]NodeStatus, len(clients))}
	// The only error is that of an unsound node, which s holds.
	s.Sound = nil == retry(ctx, wait, func() error {
		return each(clients, func(i int, c *client) error {
			s.Nodes[i] = askNode(ctx, c, versions[c.Region])
			if s.Nodes[i].Problem != "" {
				return errors.New(s.Nodes[i].Problem)
			}
			return nil
		})
	})
	for _, c := range clients {
		c.disconnect()
	}
	return s, ctx.Err()
}

// graphVersions returns that of each graph, under the Region of its nodes.
func graphVersions(bed *testbed.Testbed) (map[string]region.Version, error) {
	versions := map[string]region.Version{}
	for _, part := range bed.Parts() {
		own, err := part.Graph()
		if err != nil {
			return nil, err
		}
		versions[part.Nodes[0].Region] = own.Version()
	}
	return versions, nil
}

func askNode(ctx context.Context, c *client, want region.Version) NodeStatus {
	n := NodeStatus{AS: c.AS, Region: c.Presence().Region, Host: c.Host, Endpoint: c.Endpoint()}
	status, err := c.status(ctx)
	var res *adminpb.NeighborsResponse
	if err == nil {
		res, err = c.neighbors(ctx)
	}
	if err != nil {
		n.Problem = "no answer: " + errors.Unwrap(err).Error()
		return n
	}
	n.Answers, n.Sequence, n.Warnings = true, status.GetGraph().GetSequence(), status.GetWarnings()
	n.Links, n.LinksUp, n.Reachable = status.GetLinks(), status.GetLinksUp(), status.GetReachable()
	n.Version, n.Problem = status.GetVersion(), problemOf(status, res)
	if status.GetGraph().GetHash() != fmt.Sprintf("%x", want.Hash) {
		n.Problem = fmt.Sprintf("its graph is not the testbed's graph %d; run 'dtia testbed publish'", want.Sequence)
	}
	return n
}

// problemOf returns why a node does not use all its links, or "".
func problemOf(status *adminpb.StatusResponse, res *adminpb.NeighborsResponse) string {
	var down, faulty []directory.Presence
	for _, neighbor := range res.GetNeighbors() {
		switch state := neighbor.GetState(); {
		case neighbor.GetFaultInjected():
			faulty = append(faulty, presenceOf(neighbor))
		case state == adminpb.LinkState_LINK_STATE_UP, state == adminpb.LinkState_LINK_STATE_PASSIVE:
		// A BGP neighbour is no part of the testbed, and may well be set up later.
		case len(neighbor.GetBgp()) == 0:
			down = append(down, presenceOf(neighbor))
		}
	}
	const shown = 5
	switch {
	case status.GetDrained():
		return "drained"
	case len(faulty) > 0:
		return "injected fault towards " + textfmt.Join(faulty[:min(shown, len(faulty))], ", ")
	case len(down) > 0:
		return "no link to " + textfmt.Join(down[:min(shown, len(down))], ", ")
	case status.GetKernel() != nil && !status.GetKernel().GetInSync():
		return "the kernel does not have its routes yet"
	}
	return ""
}

func presenceOf(n *adminpb.Neighbor) directory.Presence {
	return directory.Presence{AS: region.ASN(n.GetAsn()), Region: n.GetRegion()}
}

// Print writes a table for people.
func (s *Status) Print(w io.Writer) {
	rows := [][]string{{"AS", "HOST", "ENDPOINT", "GRAPH", "LINKS UP", "REACHES", "VERSION", "NOTE"}}
	for _, n := range s.Nodes {
		row := []string{
			directory.Presence{AS: n.AS, Region: n.Region}.String(), cmp.Or(n.Host, "-"), n.Endpoint, "-", "-", "-",
			cmp.Or(textfmt.FromPeer(n.Version), "-"),
			textfmt.FromPeer(cmp.Or(n.Problem, strings.Join(n.Warnings, "; "))),
		}
		if n.Answers {
			row = slices.Replace(row, 3, 6, fmt.Sprint(n.Sequence),
				fmt.Sprintf("%d/%d", n.LinksUp, n.Links), fmt.Sprint(n.Reachable))
		}
		rows = append(rows, row)
	}
	_ = textfmt.WriteTable(w, rows) // w is a buffer.
}
