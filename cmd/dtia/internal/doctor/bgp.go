package doctor

import (
	"fmt"
	"os"
	"slices"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/printout"
	"github.com/dtia-routing/dtia/node"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

func (v *visit) bgpNeighbors() []node.BGPNeighbor {
	if v.config.BGP == nil {
		return nil
	}
	return v.config.BGP.Neighbors
}

func (v *visit) speaksBGP(a region.ASN) bool {
	return slices.ContainsFunc(v.bgpNeighbors(), func(n node.BGPNeighbor) bool { return n.ASN == a })
}

// checkBGP tells of each session that the config asks for. It dials none, since that would disturb the node's own.
func (v *visit) checkBGP() {
	hasPassword := slices.ContainsFunc(v.bgpNeighbors(), func(n node.BGPNeighbor) bool { return n.Password != "" })
	if info, err := os.Stat(v.path); hasPassword && err == nil && info.Mode().Perm()&0o004 != 0 {
		v.add(Finding{"config", Warning, "it holds a BGP password that every user can read", "Run 'chmod o-r' on it."})
	}
	if v.status == nil {
		return
	}
	for _, n := range v.bgpNeighbors() {
		subject, sessions := fmt.Sprintf("BGP %v at %v", n.ASN, n.Address), v.links[n.ASN].GetBgp()
		at := slices.IndexFunc(sessions, func(s *adminpb.BGPSession) bool {
			return s.GetAddress() == n.Address.Unmap().String()
		})
		switch {
		case at < 0:
			v.add(Finding{subject, Warning, "the running node does not have this neighbour", "Send the node SIGHUP."})
		case v.links[n.ASN].GetEndpoint() == "": // else it has a node, and a standing problem says so
			v.add(sessionFinding(subject, v.links[n.ASN], sessions[at]))
		}
	}
}

func sessionFinding(subject string, link *adminpb.Neighbor, s *adminpb.BGPSession) Finding {
	f := Finding{subject, Warning, printout.BGPSession(s), ""}
	switch state := link.GetState(); {
	case !s.GetEstablished() &&
		(state == adminpb.LinkState_LINK_STATE_DRAINED || state == adminpb.LinkState_LINK_STATE_STARTING):
		return linkFinding(subject, link)
	case !s.GetEstablished():
		f.Verdict, f.Mend = Fault, "Compare the AS numbers, addresses, roles and passwords at the two ends."
	case s.GetAccepted() == 0:
		f.Mend = "No traffic can leave by it. Check the neighbour's export policy, and 'dtia bgp received --refused'."
	case s.GetAnnounced() == 0:
		f.Mend = "No traffic will come back by it. Publish a prefix map that has this AS's prefixes."
	case s.GetAccepted()+s.GetRefused() > s.GetMaxPrefixes()-s.GetMaxPrefixes()/10:
		f.Mend = fmt.Sprintf("That is near max_prefixes, %d, past which the session ends.", s.GetMaxPrefixes())
	default:
		f.Verdict = OK
	}
	return f
}
