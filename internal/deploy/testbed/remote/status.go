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
	AS        region.ASN `json:"asn"`
	Host      string     `json:"host,omitempty"`
	Endpoint  string     `json:"endpoint"`
	Answers   bool       `json:"answers"`
	Sequence  uint64     `json:"sequence"`
	Links     uint32     `json:"links"`
	LinksUp   uint32     `json:"links_up"`
	Reachable uint32     `json:"reachable"`
	// Problem is why the node is not sound.
	Problem  string   `json:"problem,omitempty"`
	Warnings []string `json:"warnings,omitempty"`
}

// Ask asks every node, again and again for as long as wait if the testbed is not sound.
func Ask(ctx context.Context, bed *testbed.Testbed, wait time.Duration) (*Status, error) {
	clients, errClients := newClients(bed)
	own, errGraph := bed.Graph()
	if err := errors.Join(errClients, errGraph); err != nil {
		return nil, err
	}
	s := &Status{Nodes: make([]NodeStatus, len(clients))}
	// The only error is that of an unsound node, which s holds.
	s.Sound = nil == retry(ctx, wait, func() error {
		return each(clients, func(i int, c *client) error {
			s.Nodes[i] = askNode(ctx, c, own.Version())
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

func askNode(ctx context.Context, c *client, want region.Version) NodeStatus {
	n := NodeStatus{AS: c.AS, Host: c.Host, Endpoint: c.Endpoint()}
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
	var down, faulty []region.ASN
	for _, neighbor := range res.GetNeighbors() {
		if state := neighbor.GetState(); neighbor.GetFaultInjected() {
			faulty = append(faulty, region.ASN(neighbor.GetAsn()))
		} else if state != adminpb.LinkState_LINK_STATE_UP && state != adminpb.LinkState_LINK_STATE_PASSIVE {
			down = append(down, region.ASN(neighbor.GetAsn()))
		}
	}
	const shown = 5
	switch {
	case status.GetGraph().GetHash() != fmt.Sprintf("%x", want.Hash):
		n.Problem = fmt.Sprintf("its graph is not the testbed's graph %d; run 'dtia testbed publish'", want.Sequence)
	case status.GetDrained():
		n.Problem = "drained"
	case len(faulty) > 0:
		n.Problem = "injected fault towards " + textfmt.Join(faulty[:min(shown, len(faulty))], ", ")
	case len(down) > 0:
		n.Problem = "no link to " + textfmt.Join(down[:min(shown, len(down))], ", ")
	}
	return n
}

// Print writes a table for people.
func (s *Status) Print(w io.Writer) {
	rows := [][]string{{"AS", "HOST", "ENDPOINT", "GRAPH", "LINKS UP", "REACHES", "NOTE"}}
	for _, n := range s.Nodes {
		row := []string{
			n.AS.String(), cmp.Or(n.Host, "-"), n.Endpoint, "-", "-", "-",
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
