package node

import (
	"fmt"
	"time"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/health"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/node/internal/session"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/proto/sessionpb"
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

// rejectedSubject tells a neighbour's word on the node's certificate from what the node knows itself.
const rejectedSubject = "rejected"

// noteRejection reports a session that ended over the node's certificate, until the node has another session. A
// revoked node without a distributor learns of it in no other way, since its neighbours refuse its fetches too.
func (n *Node) noteRejection(end session.End, peer directory.Presence) {
	if end.Remote && end.Code == sessionpb.CloseCode_CLOSE_CODE_CERTIFICATE && n.identity.Check() == nil {
		n.problems.Raise(health.Problem{
			Kind: health.Certificate, Subject: rejectedSubject,
			Text: fmt.Sprintf("the session with %v was %s; unless it is renewed already, do so with 'dtia pki issue'",
				peer.AS, end.Reason),
		})
	}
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
