package localpolicy

import "github.com/dtia-routing/dtia/region"

// Configurations counts the ways in which an AS can rank and announce routes,
// if it treats all its customers alike, and likewise its peers and its providers.
type Configurations struct {
	GaoRexford, SafeBackup, FlexibleRC, PeerBoost int
}

// Count returns the configurations of one AS. Lateral links count as peerings.
func Count(g *region.Graph, i region.Index) Configurations {
	customers, providers := len(g.Heads(i, region.P2C)), len(g.Heads(i, region.C2P))
	peers := g.Degree(i) - customers - providers
	// Rankings, with ties, of the groups that the AS has.
	strict, flexible := 1, 1
	switch {
	case peers > 0 && providers > 0 && customers > 0:
		strict, flexible = 3, 5
	case peers > 0 && providers > 0:
		strict, flexible = 3, 3
	case peers > 0 && customers > 0:
		flexible = 3
	}
	// A selective export is off or a backup step, and under PeerBoost also a preferred step.
	backups, boosts := 1, 1
	for _, possible := range []bool{peers > 1, peers > 0 && providers > 0, providers > 0 && peers > 0} {
		if possible {
			backups, boosts = 2*backups, 3*boosts
		}
	}
	return Configurations{strict, strict * backups, flexible, flexible * boosts}
}
