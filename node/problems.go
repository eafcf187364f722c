package node

import (
	"time"

	"github.com/dtia-routing/dtia/internal/health"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/proto/adminpb"
)

// The kinds of problem that this package raises. docs/node.md lists all of a node's.
const (
	problemDuplicate   health.Kind = "duplicate-node"
	problemAdminSocket health.Kind = "admin-socket"
	problemGraph       health.Kind = "graph"
	problemLookup      health.Kind = "look-up"
	problemPreferences health.Kind = "preferences"
	problemNoPrefixMap health.Kind = "no-prefix-map"
	problemNoTunnel    health.Kind = "no-tunnel"
	problemStarved     health.Kind = "starved"
)

// checkCertificate raises or clears the problem of a certificate that others refuse, or soon will.
func (n *Node) checkCertificate() {
	n.problems.Raise(health.Problem{
		Kind: health.Certificate, Text: n.identity.Warning(), Fault: n.identity.Check() != nil,
	})
}

// watchCertificate notices what the passing of time does to the certificate.
func (n *Node) watchCertificate() {
	for quicnet.Sleep(n.ctx, time.Minute) == nil {
		n.checkCertificate()
	}
}

// addProblems puts the standing problems into a status.
func addProblems(status *adminpb.StatusResponse, problems *health.Problems) {
	for _, p := range problems.List() {
		status.Warnings = append(status.Warnings, p.Text)
		status.Problems = append(status.Problems, &adminpb.Problem{
			Kind: string(p.Kind), Subject: p.Subject, Text: p.Text, Fault: p.Fault,
		})
	}
}
